"""What a maintenance policy costs, and which policy is best.

The public names are listed in `__init__.pyi`, where editors and type checkers see them. Each is imported on first
use, so that the command line starts quickly.
"""

import ast as _ast
import sys as _sys
from importlib import import_module as _import_module
from pathlib import Path as _Path
from types import ModuleType as _ModuleType

from cbmlab._namesakes import claim_packages as _claim_packages

__version__ = "0.1.0"

_STUB = _ast.parse(_Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
_HOMES = {alias.name: line.module for line in _STUB.body if isinstance(line, _ast.ImportFrom) for alias in line.names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cbmlab' has no attribute {name!r}")
    return getattr(_import_module(str(_HOMES[name])), name)


def __dir__() -> list[str]:
    return __all__


class _FrontDoor(_ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing the package cbmlab/report would otherwise put it in the place of the function.
        if not (name in _HOMES and isinstance(value, _ModuleType)):
            super().__setattr__(name, value)


_sys.modules[__name__].__class__ = _FrontDoor
_claim_packages()
