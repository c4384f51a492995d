"""Which places in a model file take a number. There "2-3" is a formula, and anywhere else it is text."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

Steps = Sequence[str | int]  # the keys and list positions that lead to a place


def wants_number(kind: str, steps: Steps) -> bool:
    """Say whether a place in a file of this kind can hold a number, and cannot hold a name."""
    options = list(_options({"$ref": _roots()[kind]}))
    for step in steps:
        options = [option for schema in options for option in _options(_inside(schema, step))]
    types = {str(option.get("type")) for option in options if "enum" not in option and "const" not in option}
    return bool(types & {"number", "integer"}) and "string" not in types


def _inside(schema: dict[str, Any], step: str | int) -> object:
    if isinstance(step, int):
        return schema.get("items")
    return schema.get("properties", {}).get(step, schema.get("additionalProperties"))


def _options(schema: object) -> Iterator[dict[str, Any]]:
    """Yield each form that a value may take, other than a formula."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        yield from _options(None if name == "Formula" else _tables()[name])
    elif "anyOf" in schema:
        for option in schema["anyOf"]:
            yield from _options(option)
    else:
        yield schema


def _roots() -> dict[str, str]:
    from cbmlab.files.models.schema import KINDS

    return {kind: spec.__name__ for kind, spec in KINDS.items()}


@functools.cache
def _tables() -> dict[str, Any]:
    from cbmlab.files.models.schema import model_file_schema  # slow, and most files never need it

    return dict(model_file_schema()["$defs"])
