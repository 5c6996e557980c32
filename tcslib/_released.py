"""Module paths that released programs and pickles may name, and where their code is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_MOVED = {
    # Release 0.1.0
    "tcslib.cache": "tcslib.workflow.cache",
    "tcslib.dynamics": "tcslib.extensions.dynamics",
    "tcslib.equilibrium": "tcslib.solvers.equilibrium",
    "tcslib.equity": "tcslib.extensions.equity",
    "tcslib.graph": "tcslib.model.graph",
    "tcslib.ids": "tcslib.model.ids",
    "tcslib.network": "tcslib.model.network",
    "tcslib.progress": "tcslib.display.progress",
    "tcslib.result": "tcslib.solvers.result",
    "tcslib.scheme": "tcslib.model",
    # Release 0.2.0
    "tcslib.io.files": "tcslib.files",
    "tcslib.io.toy": "tcslib.model.toy",
    "tcslib.study.assess": "tcslib.planning",
    "tcslib.study.batch": "tcslib.workflow.batch",
    "tcslib.study.cache": "tcslib.workflow.cache",
    "tcslib.study.command": "tcslib.runner.command",
    "tcslib.study.output": "tcslib.workflow.output",
    "tcslib.study.parameters": "tcslib.workflow.parameters",
    "tcslib.study.runner": "tcslib.runner",
    "tcslib.study.storage": "tcslib.workflow.storage",
}


def _new_path(name: str) -> str | None:
    """Where the module `name` is now, if it has moved or lies in a package that has."""
    for old, new in _MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class _OldPaths:
    """An import hook that answers an old path with the very module at the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        new = _new_path(name)
        if new is None or find_spec(new) is None:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        new = _new_path(module.__name__)
        assert new is not None
        sys.modules[module.__name__] = import_module(new)


def keep_old_paths() -> None:
    """Make the old paths importable. Nothing is loaded until one of them is used."""
    sys.meta_path.insert(0, _OldPaths())


def submodule(package: str, name: str) -> ModuleType:
    """The module `name` of `package`, for programs that reach it as an attribute.

    Released versions imported nearly every module at once, so ``tcslib.output.Output`` worked
    with no import of ``tcslib.output``.
    """
    if name.startswith("_") or not name.isidentifier() or find_spec(f"{package}.{name}") is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")
