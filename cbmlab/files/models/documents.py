"""From a TOML file, and the files it includes, to plain data within the stated limits."""

import re
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from cbmlab.files.catalogue import example_names, example_path
from cbmlab.files.safe_io import read_bytes, unicode_encoding
from cbmlab.files.toml_text import MAX_NESTING, NestingError, inner_values, parse_toml
from sim.model.dates import days_in
from sim.model.spec import show
from sim.model.structure import BLOCK_KINDS

FORMAT = 1
MAX_FILE_BYTES = 5 * 2**20
MAX_FILES = 50

Document = dict[str, Any]

# Keys of which a table may hold only one, so that a file which gives one takes the place of an included other.
_ALTERNATIVES: dict[str, list[tuple[str, ...]]] = {
    "inspection": [("interval", "every"), ("thresholds", "chances", "remaining_life")],
    "preventive": [("at_age", "every", "control_limit")],
    "optimize": [("minimize", "maximize")],
}


def read_document(path: Path) -> tuple[Document, str]:
    """Return a model file's data, merged over that of the files it includes, and the text of them all."""
    texts: dict[Path, str] = {}
    document = _read_with_includes(path, texts, ())
    own, *included = texts.items()
    return document, "\n".join([own[1], *(f"# Included from {other.name}:\n{text}" for other, text in included)])


def check_document(document: Document, source: str) -> None:
    """Refuse data of another format, or nested beyond the limit."""
    if "format" not in document:
        raise InputError(f"{source}: format is missing; start the file with the line format = {FORMAT}.")
    version = document["format"]
    if type(version) is not int or version != FORMAT:
        newer = ", or upgrade cbmlab" if type(version) is int and version > FORMAT else ""
        raise InputError(f"{source}: format is {show(version)}; write format = {FORMAT}{newer}.")
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        values = inner_values(level)
        if any(type(value) is int and abs(value) > 2**63 for value in values):
            raise InputError(f"{source}: holds a whole number beyond 64 bits; write it as a float, like 1e20.")
        level = [value for value in values if isinstance(value, dict | list)]
    if level:
        raise _too_deep(source, NestingError())


def _read_with_includes(path: Path, texts: dict[Path, str], readers: tuple[Path, ...]) -> Document:
    if path.resolve() in readers:
        raise InputError(f"{path}: includes itself; remove it from include.")
    if path.resolve() in texts:
        return {}
    if len(texts) >= MAX_FILES:
        raise InputError(f"{path}: one model may include {MAX_FILES} files at most; merge some.")
    text = texts[path.resolve()] = _decode(read_bytes(path, MAX_FILE_BYTES), path)
    document = _parse(text, path)
    check_document(document, str(path))
    names = document.pop("include", [])
    names = names if isinstance(names, list) else [names]
    merged: Document = {}
    for name in names:
        if not isinstance(name, str) or not name.isprintable():
            raise InputError(f"{path}: include has {show(name)}; it must list file names in quotes.")
        bundled = name in example_names() and not (path.parent / name).is_file()
        included = example_path(name) if bundled else path.parent / name
        other = _read_with_includes(included, texts, (*readers, path.resolve()))
        for earlier in (merged, document):
            _require_one_time_unit(earlier, other, f"{path}: {name}")
        merged = _merge(merged, _with_paths_in(other, included.parent) if included.parent != path.parent else other)
    return _merge(merged, document)


def _require_one_time_unit(first: Document, second: Document, place: str) -> None:
    """Refuse to relabel the times of a fit, or of components that stand beside others. Nothing converts them."""
    units = [each.get("time_unit") for each in (first, second)]
    if len({days_in(unit) or unit.casefold().removesuffix("s") for unit in units if isinstance(unit, str)}) < 2:
        return
    ours, theirs = (
        set(table) if isinstance(table := each.get("components"), dict) else set() for each in (first, second)
    )
    if "uncertainty" in first or "uncertainty" in second or (ours - theirs and theirs - ours):
        raise InputError(
            f"{place} has the time_unit {show(units[1])}, but the rest of the model has {show(units[0])}, and times "
            "are never converted. Write them in one unit, or fit again with --time-unit."
        )


def _with_paths_in(document: Document, folder: Path) -> Document:
    """Return an included file's data with the paths of its register and policy complete: they count from its folder."""

    def anchored(named: object) -> object:
        if isinstance(named, dict):
            return {key: anchored(item) if key in ("file", "types") else item for key, item in named.items()}
        return str(folder.absolute() / named) if isinstance(named, str) else named

    return document | {key: anchored(document[key]) for key in ("register", "policy") if key in document}


def _decode(content: bytes, path: Path) -> str:
    try:
        text = content.decode(unicode_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        byte = f"0x{content[error.start]:02x}"
        raise InputError(f"{path}: line {line} has the byte {byte}; save the file as UTF-8.") from None
    return re.sub(r"\r\n?", "\n", text)


def _parse(text: str, path: Path) -> Document:
    try:
        return parse_toml(text)
    except NestingError as error:
        raise _too_deep(str(path), error) from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        quoted = f" The line reads: {line[:100]!r}" if line else ""
        raise InputError(f"{path}: is not valid TOML: {error}.{quoted}") from None


def _too_deep(source: str, error: NestingError) -> InputError:
    return InputError(f"{source}: {error}, which is the limit.")


def _merge(base: Document, changes: Document, name: str = "") -> Document:
    """Merge tables key by key. A distribution, or a block of another kind, is replaced whole like any other value."""
    merged = dict(base)
    for key, value in changes.items():
        tables = isinstance(value, dict) and isinstance(base.get(key), dict) and "distribution" not in value
        if key == "register" and isinstance(value, dict) and isinstance(base.get(key), str):
            merged[key] = {"file": base[key]} | value
            continue
        if tables and (key == "structure" or name == "blocks"):
            tables = all(kind in base[key] for kind in BLOCK_KINDS if kind in value)
        merged[key] = _merge(_without_alternatives(key, base[key], value), value, key) if tables else value
    return merged


def _without_alternatives(name: str, table: Document, changes: Document) -> Document:
    chosen = [keys for keys in _ALTERNATIVES.get(name, ()) if not changes.keys().isdisjoint(keys)]
    return {key: item for key, item in table.items() if key in changes or not any(key in keys for keys in chosen)}
