"""A user's own `sim.py` or `analytic.py` would hide the packages of those names that cbmlab is built on.

Python keeps one module for each name, so cbmlab takes the name, and passes on to the user's file whatever that
defines. The file is run only once something in it is asked for: it may be a script, even the one that is running.
"""

import importlib.util
import symtable
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


def claim_packages() -> None:
    """Make `sim` and `analytic` the packages that lie beside `cbmlab`, whatever comes first on the path."""
    for name in ("analytic", "sim"):
        ours, loaded = Path(__file__).parents[1] / name / "__init__.py", sys.modules.get(name)
        found = getattr(loaded, "__spec__", None) if loaded else importlib.util.find_spec(name)
        if found is None or found.origin is None or not ours.exists() or ours.samefile(found.origin):
            importlib.import_module(name)
        elif found.submodule_search_locations is None and found.origin.endswith(".py"):
            sys.modules[name] = _shared_module(ours, found, loaded)
        else:
            clash = next(iter(found.submodule_search_locations or ()), found.origin)
            raise ImportError(
                f'{clash}: hides the package "{name}", which is part of cbmlab; rename it.', name="cbmlab"
            )


def call_in_cbmlab(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function. A worker process that is sent this imports cbmlab, and so claims the packages, first."""
    return function(*arguments)


def _shared_module(ours: Path, spec: ModuleSpec, theirs: ModuleType | None) -> ModuleType:
    """Return a module that has the submodules of our package, and the names of their file."""
    defined = _defined_in(Path(str(spec.origin)))

    def users_module() -> ModuleType:
        nonlocal theirs
        if theirs is None:
            theirs = importlib.util.module_from_spec(spec)
            assert spec.loader is not None
            spec.loader.exec_module(theirs)
        return theirs

    class SharedModule(ModuleType):
        def __getattr__(self, key: str) -> Any:
            if key == "__all__":
                return getattr(users_module(), key, [name for name in vars(users_module()) if name[0] != "_"])
            if key in defined or theirs is not None:
                return getattr(users_module(), key)
            raise AttributeError(f"module {spec.name!r} has no attribute {key!r}")

        def __setattr__(self, key: str, value: Any) -> None:
            if not (isinstance(value, ModuleType) and value.__name__ == f"{spec.name}.{key}"):
                setattr(users_module(), key, value)
            elif key not in defined:  # their `model` is not to be hidden by our `sim.model`
                super().__setattr__(key, value)

    module = SharedModule(spec.name)
    own_spec = importlib.util.spec_from_file_location(spec.name, ours)
    vars(module).update(__spec__=own_spec, __file__=str(ours), __path__=[str(ours.parent)], __package__=spec.name)
    return module


def _defined_in(source: Path) -> set[str]:
    """Return the names that a file assigns. Those that it imports are left out: `from analytic import ugf` is ours."""
    try:
        table = symtable.symtable(importlib.util.decode_source(source.read_bytes()), str(source), "exec")
    except (OSError, SyntaxError, ValueError):
        return set()
    return {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned()}
