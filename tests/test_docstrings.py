"""Everything public has a numpydoc docstring that fits its code, and every example runs."""

import ast
import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

import tcslib

PACKAGE = Path(tcslib.__file__).parent
PUBLIC_MODULES = ("tcslib", "tcslib.plots", "tcslib.explorer", "tcslib.study")

NEED_EXAMPLES = (
    "DesignProblem",
    "Network",
    "Output",
    "Perception",
    "Scheme",
    "TravellerClass",
    "assess",
    "credit_equilibrium",
    "day_to_day",
    "design_scheme",
    "fit_perception",
    "read_tables",
    "run_all",
    "save",
    "surplus_changes",
    "system_optimum",
    "toy_network",
    "user_equilibrium",
)


def sections(documented):
    """The text under each underlined heading of a docstring."""
    text = inspect.cleandoc(documented.__doc__ or "")
    pieces = re.split(r"^(\w[\w ]*)\n-{3,}$", text, flags=re.MULTILINE)
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def described(documented, heading):
    """The names that are listed under `heading`, with an indented description below them."""
    text = sections(documented).get(heading, "")
    entries = re.findall(r"^(\S.*)\n +\S", text, flags=re.MULTILINE)
    return {name.strip(" *\\") for entry in entries for name in entry.split(":")[0].split(",")}


def arguments(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def members(cls):
    """The public names that tcslib defines in a class and in its bases."""
    ours = [base for base in reversed(cls.__mro__[1:]) if base.__module__.startswith("tcslib.")]
    ours.append(cls)
    return {name: x for base in ours for name, x in vars(base).items() if not name.startswith("_")}


def has_own_docstring(documented):
    """A dataclass or named tuple with no docstring is given its signature as one."""
    text = documented.__doc__ or ""
    return bool(text) and not text.startswith(f"{getattr(documented, '__name__', None)}(")


def faults_of_function(function):
    if not has_own_docstring(function):
        yield "it has no docstring"
    listed = described(function, "Parameters")
    for name in sorted(arguments(function) - listed):
        yield f"Parameters lacks {name}"
    for name in sorted(listed - arguments(function)):
        yield f"Parameters has {name}, which is no argument"
    returns_nothing = inspect.signature(function).return_annotation in (None, "None")
    if not returns_nothing and not {"Returns", "Yields"} & set(sections(function)):
        yield "it has no Returns"


def faults_of_class(cls):
    if not has_own_docstring(cls):
        yield "it has no docstring"
    parameters = described(cls, "Parameters")
    attributes = described(cls, "Attributes")

    # The fields of a record that users only read are its Attributes, and need no Parameters.
    fields = set(getattr(cls, "_fields", ()))
    if dataclasses.is_dataclass(cls):
        fields = {field.name for field in dataclasses.fields(cls) if field.name[0] != "_"}
    taken = arguments(cls) if fields or "__init__" in vars(cls) else set()
    for name in sorted((taken | fields) - parameters - attributes):
        yield f"neither Parameters nor Attributes has {name}"
    for name in sorted(parameters - taken):
        yield f"Parameters has {name}, which is no argument"
    source = inspect.getsource(cls) if attributes else ""
    for name in sorted(attributes - fields - set(dir(cls))):
        if not re.search(rf"\bself\.{re.escape(name)}\b|^    {re.escape(name)}: ", source, re.M):
            yield f"Attributes has {name}, which is no attribute"

    for name, member in members(cls).items():
        if isinstance(member, property | cached_property):
            if not member.__doc__ and name not in attributes:
                yield f"the property {name} has no docstring, and is not in Attributes"
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield from (f"{name}: {fault}" for fault in faults_of_function(getattr(cls, name)))


def faults(public):
    return list(faults_of_class(public) if inspect.isclass(public) else faults_of_function(public))


def public_objects():
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            public = getattr(module, name)
            if callable(public):
                yield pytest.param(public, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("public", list(public_objects()))
def test_a_public_docstring_fits_its_code(public):
    assert faults(public) == []


def test_the_main_functions_and_classes_have_examples():
    main = [getattr(tcslib, name) for name in NEED_EXAMPLES]
    assert [x.__name__ for x in main if ">>>" not in sections(x).get("Examples", "")] == []


def test_the_rules_find_each_kind_of_fault():
    @dataclasses.dataclass
    class Result:
        """A result.

        Attributes
        ----------
        flow : float
            Vehicles.
        gone : float
            It was removed.
        """

        flow: float
        price: float

        @property
        def revenue(self):
            return self.flow * self.price

        def scaled(self, factor, *, name) -> float:
            """A multiple.

            Parameters
            ----------
            name, size
                One of them exists.
            factor : float
            """

    assert faults(Result) == [
        "neither Parameters nor Attributes has price",
        "Attributes has gone, which is no attribute",
        "the property revenue has no docstring, and is not in Attributes",
        "scaled: Parameters lacks factor",
        "scaled: Parameters has size, which is no argument",
        "scaled: it has no Returns",
    ]


def docstrings_with_examples():
    """Taken from the source, because doctest's own finder passes over cached properties."""
    documentable = ast.Module | ast.ClassDef | ast.FunctionDef
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_text("utf-8")
        if ">>>" not in source:
            continue
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        for node in ast.walk(ast.parse(source)):
            text = ast.get_docstring(node) if isinstance(node, documentable) else None
            if text and ">>>" in text:
                yield pytest.param(module, text, id=f"{module}:{getattr(node, 'name', '')}")


@pytest.mark.parametrize(("module", "text"), list(docstrings_with_examples()))
def test_an_example_prints_what_it_shows(module, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(vars(import_module(module)))
    examples = doctest.DocTestParser().get_doctest(text, names, module, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    runner.run(examples, out=report.append)
    assert runner.failures == 0, "".join(report)
