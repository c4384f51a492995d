"""Saved policies: JSON files with a format of their own."""

import functools
import json
import os
from pathlib import Path

from analytic.errors import InputError
from cbmlab.files.safe_io import claim_input, read_bytes, unicode_encoding, write_text
from sim.model.policy_table import PolicyTable
from sim.model.spec import show

FORMAT = 1

_KIND = "policy"
_MAX_BYTES = 64 * 2**20
_REMEDY = "Write one with cbmlab policy MODEL --save FILE.json."


def write_policy(table: PolicyTable, path: str | os.PathLike[str]) -> None:
    """Write a table, with a line for each key."""
    contents = {"format": FORMAT, "kind": _KIND} | table.model_dump(exclude_defaults=True)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in contents.items())
    write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def read_policy(path: Path) -> PolicyTable:
    """Return the table in a file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise InputError(f"policy names {path}, but there is no such file. {_REMEDY}") from None
    claim_input(path)  # the table may come from the cache
    return _read(path, (path.resolve(), status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=4)  # a sweep builds the model many times
def _read(path: Path, version: object) -> PolicyTable:
    content = read_bytes(path, _MAX_BYTES)
    try:
        contents = json.loads(content.decode(unicode_encoding(content)), object_pairs_hook=_once_each)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not a saved policy, since it is not valid JSON ({error}). {_REMEDY}") from None
    if not isinstance(contents, dict) or contents.pop("kind", None) != _KIND:
        what = (
            "a result, not a saved policy"
            if isinstance(contents, dict) and "measures" in contents
            else "no saved policy"
        )
        raise InputError(f"{path}: is {what}. {_REMEDY}")
    found = contents.pop("format", "missing")
    if type(found) is not int or found != FORMAT:
        remedy = "Upgrade cbmlab." if type(found) is int and found > FORMAT else _REMEDY
        raise InputError(f"{path}: format is {show(found)}, and this release reads format {FORMAT}. {remedy}")
    try:
        return PolicyTable.read(contents, str(path))
    except InputError as error:
        raise InputError(f"{error}\n{path}: is damaged. {_REMEDY}") from None


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice in one object")
    return table
