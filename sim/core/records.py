"""The marks that let one piece of code run both in Python, under SimPy, and compiled.

State lives in records: plain objects whose fields are numbers, other records (or None) and lists of fixed
length. Behaviour lives in rules: plain functions of records and numbers. The compiled engine copies the
records into one block of memory and hands the same rules to numba. So a rule must not allocate, recurse,
use keyword arguments or compare an argument with None, and it never sees a field of any other type.
"""

import dataclasses
import functools
import sys
import types
import typing
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class")
Function = TypeVar("Function", bound=Callable[..., Any])

RULES: list[Callable[..., Any]] = []
INLINED: set[Callable[..., Any]] = set()
APART: set[Callable[..., Any]] = set()
RARE: set[Callable[..., Any]] = set()
PYTHON_ONLY: list[Callable[..., Any]] = []
_IS_CONSTANT: dict[type, bool] = {}
_SHARED_FIELDS: dict[type, dict[str, Any]] = {}


@dataclass_transform(kw_only_default=True, eq_default=False)
def record(cls: type[Class]) -> type[Class]:
    """Mark a class as state, which is put back as it was built before each replication."""
    built = dataclasses.dataclass(slots=True, eq=False, repr=False, kw_only=True)(cls)
    _IS_CONSTANT[built] = False
    return built


@dataclass_transform(kw_only_default=True, eq_default=False, frozen_default=True)
def constant(cls: type[Class]) -> type[Class]:
    """Mark a class as a record that rules only read."""
    built = dataclasses.dataclass(slots=True, eq=False, repr=False, kw_only=True, frozen=True)(cls)
    _IS_CONSTANT[built] = True
    return built


def rule(function: Function) -> Function:
    """Mark a function that both engines run."""
    RULES.append(function)
    return function


def inlined(function: Function) -> Function:
    """Mark a rule so hot that compiled code should copy it into each caller."""
    INLINED.add(function)
    return rule(function)


def apart(function: Function) -> Function:
    """Mark a rule that compiled code should call, since a copy would slow down callers that often do without it."""
    APART.add(function)
    return rule(function)


def rare(function: Function) -> Function:
    """Mark a rule that is seldom reached, so that compiled code keeps it out of its callers' way."""
    RARE.add(function)
    return rule(function)


def python_only(function: Function) -> Function:
    """Mark a function, returning a float, that calls a user's code. Models that reach it are never compiled."""
    PYTHON_ONLY.append(function)
    return function


def is_constant(cls: type) -> bool:
    """Say whether records of a class never change."""
    return _IS_CONSTANT[cls]


def shared_fields(cls: type) -> dict[str, Any]:
    """Return the type of each field that rules can see. An optional record is given as the record."""
    if cls not in _SHARED_FIELDS:
        package = sys.modules.get(cls.__module__.rpartition(".")[0])  # offers the records that a field points back to
        written = typing.get_type_hints(cls, localns=vars(package) if package else None)
        hints = {name: _without_none(hint) for name, hint in written.items()}
        _SHARED_FIELDS[cls] = {name: hint for name, hint in hints.items() if _is_shared(hint)}
    return _SHARED_FIELDS[cls]


def walk(root: object) -> Iterator[Any]:
    """Yield every record reachable from `root`, each soon after its owner so that they lie close in memory."""
    seen: set[object] = {None}  # records are equal only to themselves
    pending: deque[Any] = deque([root])
    while pending:
        instance = pending.pop()
        if instance in seen:
            continue
        seen.add(instance)
        yield instance
        for name, item, is_list in _links(instance.__class__):
            value = getattr(instance, name)
            if not value:
                continue
            if not is_list:
                pending.append(value)
            elif item is type(instance):  # the members of a tree belong with their own owners
                pending.extendleft(value)
            else:
                pending.extend(reversed(value))


@functools.cache
def _links(cls: type) -> list[tuple[str, type, bool]]:
    """Return the fields that lead to records, with the class of those and whether they come in a list.

    They come in the order to stack them: a subclass's own are visited before the base's lists of all their parts.
    """
    hints = shared_fields(cls)
    names = sorted(hints, key=lambda name: name not in cls.__annotations__)[::-1]
    items = {name: (typing.get_args(hints[name]) or (hints[name],))[0] for name in names}
    return [(name, item, item is not hints[name]) for name, item in items.items() if item in _IS_CONSTANT]


def _without_none(hint: Any) -> Any:
    if isinstance(hint, types.UnionType):
        return next(option for option in typing.get_args(hint) if option is not type(None))
    return hint


def _is_shared(hint: Any) -> bool:
    item = typing.get_args(hint)[0] if typing.get_origin(hint) is list else hint
    return item in (float, int, bool) or item in _IS_CONSTANT
