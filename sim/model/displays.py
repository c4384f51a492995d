"""How model classes and objects show themselves in Python: their real fields, and no more than a few lines."""

import inspect
import textwrap
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel

FIELDS_HEADING = "\n\nFields:\n"

_ROOM, _MOST_ITEMS, _DEEPEST = 600, 6, 8


class _Written(str):
    """A type or a default that a signature shows as it stands."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def signature_of(cls: type[BaseModel]) -> inspect.Signature:
    """Return the keywords that a class takes, with their types in short."""
    parameters = []
    for name, field in cls.model_fields.items():
        default = inspect.Parameter.empty if field.is_required() else {} if field.default_factory else field.default
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, kind, default=default, annotation=_Written(_type(field.annotation))))
    return inspect.Signature(parameters)


def with_fields(cls: type[BaseModel]) -> str:
    """Return a class's docstring, followed by the meaning of each field."""
    lines = [f"{name}: {field.description or ''}".removesuffix(": ") for name, field in cls.model_fields.items()]
    return inspect.cleandoc(cls.__doc__ or "") + FIELDS_HEADING + textwrap.indent("\n".join(lines), "    ")


def _type(annotation: Any) -> str:
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _type(inner[0])
    if origin in (typing.Union, types.UnionType):
        return " | ".join(dict.fromkeys(map(_type, inner)))
    if origin is typing.Literal:
        return " | ".join(map(repr, inner))
    if origin in (tuple, Mapping, dict):
        return f"{'tuple' if origin is tuple else 'dict'}[{', '.join(map(_type, inner))}]"
    named = {types.NoneType: "None", Ellipsis: "..."}.get(annotation)
    return named or getattr(annotation, "__forward_arg__", None) or getattr(origin or annotation, "__name__", "Any")


def briefly(item: object, fields_of: Callable[[Any], Mapping[str, Any] | None]) -> str:
    """Write an object as the call that builds it, as deep as fits a few lines. Long lists are cut."""
    texts = (_written(item, depth, fields_of) for depth in range(_DEEPEST, 0, -1))
    return next((text for text in texts if len(text) <= _ROOM), _written(item, 1, fields_of))


def _written(item: object, depth: int, fields_of: Callable[[Any], Mapping[str, Any] | None]) -> str:
    def some(entries: list[tuple[str, object]], most: int = _MOST_ITEMS) -> str:
        if entries and not depth:
            return "..."
        texts = [key + _written(value, depth - 1, fields_of) for key, value in entries[:most]]
        return ", ".join(texts + [f"... {len(entries) - most:,} more"] * (len(entries) > most))

    if (fields := fields_of(item)) is not None:
        return f"{type(item).__name__}({some([(f'{name}=', value) for name, value in fields.items()], len(fields))})"
    if isinstance(item, Mapping):
        return "{" + some([(f"{key!r}: ", value) for key, value in item.items()]) + "}"
    if isinstance(item, tuple | list):
        return f"[{some([('', value) for value in item])}]"
    text = repr(item)
    return text if len(text) <= 80 else f"{text[:76]}...{text[-1]}"
