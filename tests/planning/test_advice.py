"""The command's messages name its own options, and never Python's."""

import ast
import re
from pathlib import Path

import pytest

import tcslib
from tcslib.planning.arguments import parse

WORDING = parse(["runs/mode=car/links.csv", "max_gap.csv", "-o", "out"]).wording


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Blank; pass defaults={'capacity': ...}.", "Blank; pass --default capacity=VALUE."),
        ("Pass columns={'toll': None} to ignore it.", "Pass --column toll= to ignore it."),
        ("Pass columns={'b': 'my b'}.", 'Pass --column "b=my b".'),
        ("Pass time_unit='s' or speed_unit=.", "Pass --time-unit s or --speed-unit."),
        ("Odd; pass decimal='.' or decimal=','", 'Odd; pass --decimal "." or --decimal ","'),
        ("Pass drop_unreachable=True here.", "Pass --drop-unreachable here."),
        (
            "Pass capacity_per_lane=False; True confirms it.",
            "Pass --capacity-per-lane no; yes confirms it.",
        ),
        ("It ends at max_price = 10.", "It ends at --max-price 10."),
        ("report_draws must be whole; got 0.", "--draws must be whole; got 0."),
        ("beta must be a number.", "--beta must be a number."),
        (
            'Dear. Give credits, or use Perception(..., variance="relative").',
            "Dear. Give --credits, or use --variance relative.",
        ),
        (
            "It stopped. Raise max_steps, max_gap or report_draws.",
            "It stopped. Raise --max-gap or --draws.",
        ),
        (
            "It failed: its residual is 0.1, and tol is 0.001. Raise max_iterations or tol; less "
            "than 1e-4 is noise. That is all.",
            "It failed: its residual is 0.1. That is all.",
        ),
        (
            "Negative. Lower beta, or use a positive belief, such as "
            "Perception(..., distribution=scipy.stats.lognorm).",
            "Negative. Lower --beta.",
        ),
        ("Two fit. Pass pandas.read_excel(path), or keep one.", "Two fit. Keep one."),
        ("No such node. Use its ids, or pass corners as polygon=.", "No such node. Use its ids."),
    ],
)
def test_python_becomes_an_option_or_is_left_out(message, expected):
    assert WORDING(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "Bad. runs/mode=car/links.csv, row 2 of max_gap.csv and network.csv lack free_flow_time.",
        "Bad. The ids 'tol', 'max_price=3' and \"Perception(beta=1)\" are True's own.",
        "Bad. No route for 2 pair(s): Main(north) → B. It needs more credits, or fewer draws.",
    ],
)
def test_the_users_text_and_plain_words_stay(message):
    assert WORDING(message) == message


def messages():
    """The text of every sentence in the readers, the solvers and the design, but for docstrings."""
    root = Path(tcslib.__file__).parent
    for path in (p for part in ("io", "solvers", "design") for p in (root / part).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {x for node in nodes if isinstance(node, ast.JoinedStr) for x in node.values}
        for node in nodes:
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            if node not in skipped and isinstance(node, ast.JoinedStr | ast.Constant):
                text = "".join(str(x.value) if isinstance(x, ast.Constant) else "7" for x in parts)
                if text.count(" ") > 3 and text.endswith("."):
                    yield text


def test_no_message_of_the_library_keeps_its_python():
    keyword = r"(?<!--column )(?<!--default )(?<![\w\"])[a-z_]+="
    python = re.compile(keyword + r"|\b(max_(gap|price|steps|iterations)|tol)\b|\w\.\w+\(")
    found = list(messages())
    assert sum(bool(python.search(text)) for text in found) > 10
    assert [said for said in map(WORDING, found) if python.search(said)] == []
