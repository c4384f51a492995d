"""A fitted model as the text of a file that a person can read and edit."""

from collections.abc import Mapping, Sequence
from typing import Any

from cbmlab.files.models.toml_text import section

_DIGITS = 12


def model_text(document: Mapping[str, Any], costs_needed: Sequence[str]) -> str:
    """Return the file for the plain data of a fitted model."""
    head = {key: value for key, value in document.items() if not isinstance(value, dict)}
    sections = [
        "# Written by cbmlab fit. Work takes no time here; add durations, crews and spares as in any model.\n"
        + section((), head, _DIGITS),
        section(("parameters",), document["parameters"], _DIGITS),
        *(section(("components", name), keys, _DIGITS) for name, keys in document["components"].items()),
    ]
    if "system" in document:
        remark = "# One unit of each kind, so that the costs add up. A model that includes this one gives its own.\n"
        sections.append(remark + section(("system",), document["system"], _DIGITS))
    if "optimize" in document:
        sections.append(section(("optimize",), document["optimize"], _DIGITS))
    else:
        flags = " and ".join(costs_needed)
        sections.append(
            f"# There are no costs and no policy yet. For a model to optimize, fit again with\n# {flags}.\n"
        )
    remark = "# What the fit leaves uncertain. cbmlab propagate shows what that does to the cost and the best policy.\n"
    for name, record in document.get("uncertainty", {}).items():
        sections.append(remark + section(("uncertainty", name), record, _DIGITS))
        remark = ""
    return "\n".join(sections)
