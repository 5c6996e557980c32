"""The files of an assessment."""

from typing import TYPE_CHECKING

import pandas as pd

from ..files import FilePath, write_atomically
from ..workflow.output import Output
from ..workflow.storage import save
from . import geojson, page, words

if TYPE_CHECKING:
    from .assessment import Assessment

_TABLES = [
    "read",
    "headlines",
    "beliefs",
    "summary",
    "links",
    "pairs",
    "origins",
    "classes",
    "rates",
]
_MAPS = ["no_scheme", "charges", "changes"]
# Every name that `write` may use.
FILES = [
    "report.html",
    "scheme.json",
    "design.json",
    "links.geojson",
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.{kind}" for name in _MAPS for kind in ("png", "pdf")),
]


def write(assessment: "Assessment", folder: FilePath, prefix: str) -> None:
    """Write each file whole, and the report last."""
    out = Output(folder)
    network = assessment.network
    pictures = _write_maps(assessment, out, prefix)
    for name, table in _tables(assessment).items():
        out.table(table, prefix + name)
    save(assessment.scheme, out.folder / f"{prefix}scheme.json", network=network)
    if assessment.design is not None:
        save(assessment.design, out.folder / f"{prefix}design.json")
    if network.coordinates:
        features = geojson.link_features(network, assessment.links, assessment.wording)
        write_atomically(out.folder / f"{prefix}links.geojson", features)
    write_atomically(out.folder / f"{prefix}report.html", page.report(assessment, pictures))


def _tables(assessment: "Assessment") -> dict[str, pd.DataFrame]:
    read = pd.Series(words.what_was_read(assessment), dtype=object, name="value")
    tables = {
        "read": read.rename_axis("fact").to_frame(),
        "headlines": assessment.headlines,
        "beliefs": assessment.beliefs,
        "summary": assessment.summary(),
        "links": assessment.links,
        "pairs": assessment.pairs,
        "origins": assessment.origins,
    }
    if len(assessment.classes) > 1:
        tables["classes"] = assessment.classes
    if assessment.design is not None and assessment.problem.tariffs:
        tables["rates"] = assessment.design.rates.rename_axis("tariff").to_frame()
    return tables


def _write_maps(assessment: "Assessment", out: Output, prefix: str) -> dict[str, bytes]:
    """Save the maps in the study's style, and return each as PNG."""
    import matplotlib.pyplot as plt

    from ..display.style import use_style

    pictures = {}
    with plt.rc_context():
        use_style()
        for name, figure in assessment.maps().items():
            out.figure(figure, prefix + name)
            plt.close(figure)
            pictures[name] = (out.folder / f"{prefix}{name}.png").read_bytes()
    return pictures
