"""Parsing TOML within limits that keep the parser's time and memory in proportion to the text."""

import re
import tomllib
from typing import Any

MAX_NESTING = 50
_MOST_DOTTED_TABLES = 500_000

# A string that is never closed runs to the end of its line or of the text, so nothing is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|'''
    r"""'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_STEP = r"\.[ \t]*+[\w-]++[ \t]*+"


class NestingError(ValueError):
    """Text that nests too much. The message continues a sentence that names the text."""

    def __init__(self, complaint: str = f"nests tables and lists more than {MAX_NESTING} deep") -> None:
        super().__init__(complaint)


def parse_toml(text: str) -> dict[str, Any]:
    """Return the data, or raise a ValueError. The parser's memory grows with the square of a dotted key's length."""
    bare = _STRING_OR_COMMENT.sub("s", text)
    if re.search(f"(?:{_STEP}){{{MAX_NESTING}}}", bare):
        raise NestingError
    if len(re.findall(rf"{_STEP}(?=\.)", bare)) > _MOST_DOTTED_TABLES:
        raise NestingError(f"names more than {_MOST_DOTTED_TABLES:,} tables in dotted keys")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise NestingError from None


def parse_toml_value(text: str) -> Any:
    """Return one value, as it would stand to the right of a key, or raise a ValueError."""
    value = parse_toml(f"value = {text}")["value"]
    level = [value]
    for _ in range(MAX_NESTING):
        level = inner_values(level)
    if level:
        raise NestingError
    return value


def inner_values(values: list[Any]) -> list[Any]:
    """Return what the tables and lists among some values hold."""
    groups = (
        value.values() if isinstance(value, dict) else value for value in values if isinstance(value, dict | list)
    )
    return [value for group in groups for value in group]
