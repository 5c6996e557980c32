"""What a program can depend on: the arguments of a call, and the parameters of a notebook."""

import inspect

import nbformat

BY_POSITION = str(inspect.Parameter.POSITIONAL_OR_KEYWORD.value)
BY_KEYWORD = str(inspect.Parameter.KEYWORD_ONLY.value)


def arguments(function):
    """Each argument's name, its kind, and whether it has a default."""
    found = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.value} {p.default is not p.empty:d}" for p in found]


def parameters(path):
    """The names that a notebook's parameters cell defines."""
    cells = nbformat.read(path, 4).cells
    [cell] = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    names = {}
    exec(cell.source, {}, names)
    return list(names)


def assert_takes_the_old_calls(function, recorded):
    """Old arguments keep their names and order, and every new one has a default."""
    old = [text.split() for text in recorded.split(", ") if text]
    new = [text.split() for text in arguments(function)]

    def named(found, *kinds):
        return [name for name, kind, _ in found if kind in kinds]

    def required(found):
        return set(named([row for row in found if row[2] == "0"], BY_POSITION, BY_KEYWORD))

    by_position = named(old, BY_POSITION)
    assert named(new, BY_POSITION)[: len(by_position)] == by_position
    assert set(named(old, BY_KEYWORD)) <= set(named(new, BY_POSITION, BY_KEYWORD))
    assert required(new) <= required(old)
