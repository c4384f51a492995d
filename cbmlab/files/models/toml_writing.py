"""Plain data as TOML that a person can read and edit."""

import datetime
import json
import re
from collections.abc import Mapping
from typing import Any

_LINE_WIDTH = 90


def section(path: tuple[str, ...], table: Mapping[str, Any], digits: int | None = None) -> str:
    """Write a table under its heading, with every digit of its numbers unless fewer are asked for."""
    heading = f"[{'.'.join(map(_key, path))}]\n" if path else ""
    return heading + _entries(table, "", digits)


def _entries(table: Mapping[str, Any], prefix: str, digits: int | None) -> str:
    """Write a table's keys, spreading a long value over several lines."""
    lines = []
    for key, value in table.items():
        text = _value(value, digits)
        if isinstance(value, list | tuple) and len(text) > _LINE_WIDTH:
            items = [f"{_value(item, digits)}," for item in value]
            each = 10 if len(items) > 20 and all(isinstance(item, int | float) for item in value) else 1
            text = (
                "[\n" + "".join(f"    {' '.join(items[at : at + each])}\n" for at in range(0, len(items), each)) + "]"
            )
        spread = isinstance(value, Mapping) and len(text) > _LINE_WIDTH
        lines.append(_entries(value, f"{prefix}{_key(key)}.", digits) if spread else f"{prefix}{_key(key)} = {text}\n")
    return "".join(lines)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name, None)


def _value(value: Any, digits: int | None) -> str:
    if isinstance(value, Mapping):
        entries = ", ".join(f"{_key(key)} = {_value(item, digits)}" for key, item in value.items())
        return f"{{ {entries} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_value(item, digits) for item in value)}]"
    if isinstance(value, float):
        return f"{value:.{digits}g}" if digits and abs(value) < 1e12 else repr(float(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
