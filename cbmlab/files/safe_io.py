"""Reading text however it was saved, and writing files so that nobody sees half of one."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from analytic.errors import InputError

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


_outputs: ContextVar[list[Path] | None] = ContextVar("outputs", default=None)


@contextmanager
def guarding_files() -> Iterator[None]:
    """Keep one command from writing over a file that it reads, or writing two things to one file."""
    token = _outputs.set([])
    try:
        yield
    finally:
        _outputs.reset(token)


def claim_output(path: Path) -> None:
    """Announce a file that the guarded command will write, before it reads any."""
    if (outputs := _outputs.get()) is not None:
        if any(_same_file(path, other) for other in outputs):
            raise InputError(f"{path}: is named for two outputs, so one would be lost; give each its own name.")
        outputs.append(path)


def claim_input(path: Path) -> None:
    """Refuse to go on if the guarded command would write over this file."""
    if any(_same_file(path, output) for output in _outputs.get() or ()):
        raise InputError(f"{path}: is read by this command, and would be lost; write the result to another name.")


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:  # one of them is not there yet
        return os.path.realpath(one) == os.path.realpath(other)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file of at most `limit` bytes."""
    claim_input(path)
    try:
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path.") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than {limit / 2**20:g} MB, which is the limit; shorten it.")
    return content


def unicode_encoding(content: bytes) -> str:
    """Name the Unicode encoding that the first bytes show, which is UTF-8 if they show none."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes and high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return "utf-8"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path to write to, which takes the place of `path` only if all goes well."""
    draft = path.parent / f".{secrets.token_hex(4)}.{path.name}"
    try:
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        reason = error.strerror or str(error)
        raise InputError(f"{path}: cannot be written ({reason}); choose another path.") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
