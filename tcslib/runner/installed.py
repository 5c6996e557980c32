"""``tcslib reproduce``: copy the study out of the package, and run it beside the user's files."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, TcsError
from ..files import write_atomically
from .drive import drive
from .plan import NotebookRun, Request, parse, read_notebook, shown

FORMAT = "tcslib study 1"
MARKER = ".tcslib-study"
_COPIED = ("notebooks", "examples", "docs", "figures")


def reproduce(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    if first in ("test", "benchmark"):
        raise InputError(f"{first} needs a checkout of tcslib. Run ./reproduce.sh {first} there.")
    request = Request(set(), [], {}) if first == "lab" else parse(arguments)
    bundle = _bundle()
    if request.names[:1] == ["verify"]:  # It copies nothing, and takes the study as it finds it.
        copies = [folder for folder in _homes(Path.cwd()) if (folder / MARKER).is_file()]
        root = copies[0] if copies else bundle
        print(f"Verifying the study in {root}", flush=True)
    else:
        root = unpack(bundle, Path.cwd())
    if first == "lab":
        command = [sys.executable, "-m", "jupyterlab", *arguments[1:]]
        return subprocess.call(command, cwd=root, env=os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"})
    return drive(root, request, bundle / "figures", lambda run: spare_edits(run, bundle))


def _bundle() -> Path:
    """The study's files: in the wheel, or in the checkout of an editable install."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "study" / "bundled", package.parent):
        if (folder / "notebooks").is_dir():
            return folder
    raise TcsError("This copy of tcslib has no notebooks. Install it from a wheel or a git URL.")


def unpack(bundle: Path, folder: Path) -> Path:
    """The study's folder, once it has every file of `bundle`. No file is replaced."""
    root = next(filter(_is_free, _homes(folder)), None)
    if root is None:
        raise InputError(
            "This folder and tcslib-study in it both hold files of yours that the study could "
            "overwrite. Run the command in an empty folder."
        )
    if not (root / MARKER).exists():
        write_atomically(root / MARKER, FORMAT + "\n")
        print(f"Copying the study, with its published tables, into {root}", flush=True)
    for path in (path for name in _COPIED for path in (bundle / name).rglob("*")):
        copy = root / path.relative_to(bundle)
        if path.is_file() and not os.path.lexists(copy):
            write_atomically(copy, path.read_bytes())
    return root


def _homes(folder: Path) -> tuple[Path, Path]:
    """Where the study may go, in order of preference."""
    return folder, folder / "tcslib-study"


def _is_free(folder: Path) -> bool:
    """Whether the study is in `folder` already, or would meet nothing there."""
    if (folder / MARKER).is_file():
        return (folder / MARKER).read_text("utf-8", "replace").strip() == FORMAT
    return not any(os.path.lexists(folder / name) for name in (*_COPIED, "results"))


def spare_edits(run: NotebookRun, bundle: Path) -> NotebookRun:
    """A notebook that the user wrote or changed is run as it is, but saved somewhere else."""
    if run.target != run.source:
        return run
    ours = run.source.is_relative_to(run.root / "notebooks")
    name = run.source.relative_to(run.root / "notebooks") if ours else Path(run.source.name)
    original = bundle / "notebooks" / name
    if ours and original.is_file():
        cells = read_notebook(original).cells
        if [cell.source for cell in cells] == [cell.source for cell in run.notebook.cells]:
            return run
    print(f"{shown(run.source)} is not the installed notebook, so its file is left as it is.")
    return replace(run, target=run.root / "results" / "custom" / name)
