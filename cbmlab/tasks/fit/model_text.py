"""A fitted model as the text of a file that a person can read and edit."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

_LINE_WIDTH = 90


def model_text(document: Mapping[str, Any], costs_needed: Sequence[str]) -> str:
    """Return the file for the plain data of a fitted model."""
    head = {key: value for key, value in document.items() if not isinstance(value, dict)}
    sections = [
        "# Written by cbmlab fit. Work takes no time here; add durations, crews and spares as in any model.\n"
        + _entries(head),
        "[parameters]\n" + _entries(document["parameters"]),
        *(f"[components.{_key(name)}]\n" + _entries(keys) for name, keys in document["components"].items()),
    ]
    if "system" in document:
        remark = "# One unit of each kind, so that the costs add up. A model that includes this one gives its own.\n"
        sections.append(f"{remark}[system]\n" + _entries(document["system"]))
    if "optimize" in document:
        sections.append("[optimize]\n" + _entries(document["optimize"]))
    else:
        flags = " and ".join(costs_needed)
        sections.append(
            f"# There are no costs and no policy yet. For a model to optimize, fit again with\n# {flags}.\n"
        )
    remark = "# What the fit leaves uncertain. cbmlab propagate shows what that does to the cost and the best policy.\n"
    for name, record in document.get("uncertainty", {}).items():
        sections.append(f"{remark}[uncertainty.{_key(name)}]\n" + _entries(record))
        remark = ""
    return "\n".join(sections)


def _entries(table: Mapping[str, Any], prefix: str = "") -> str:
    """Write a table's keys, spreading a long value over several lines."""
    lines = []
    for key, value in table.items():
        text = _value(value)
        if isinstance(value, list) and len(text) > _LINE_WIDTH:
            text = "[\n" + "".join(f"    {_value(item)},\n" for item in value) + "]"
        spread = isinstance(value, Mapping) and len(text) > _LINE_WIDTH
        lines.append(_entries(value, f"{prefix}{_key(key)}.") if spread else f"{prefix}{_key(key)} = {text}\n")
    return "".join(lines)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }" if value else "{}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}" if abs(value) < 1e12 else repr(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
