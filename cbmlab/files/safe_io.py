"""Reading text however it was saved, and writing files so that nobody sees half of one."""

import codecs
import errno
import gc
import itertools
import os
import secrets
import shutil
import stat
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from analytic.errors import BrokenRunError, InputError

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

_PIECE_BYTES = 2**20
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)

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
            pieces = iter(lambda: stream.read(_PIECE_BYTES), b"")  # one read would reserve the whole limit
            content = b"".join(itertools.islice(pieces, limit // _PIECE_BYTES + 1))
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


def is_disk_fault(error: OSError) -> bool:
    """Say whether a disk is full or failing, so that the path is not to blame."""
    return error.errno in _DISK_FAULTS


def unwritable(place: object, error: OSError) -> InputError | BrokenRunError:
    """Return the error for something that could not be written."""
    complaint = f"{place}: cannot be written ({error.strerror or error})"
    if is_disk_fault(error):
        return BrokenRunError(f"{complaint}; make room on the disk, or use another.")
    return InputError(f"{complaint}; choose another path.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path to write to, which takes the place of `path` only if all goes well.

    A link is followed, and a file that is there keeps its mode and, where that is allowed, its owners.
    """
    try:
        old = _status(path)
        is_special = old is not None and not stat.S_ISREG(old.st_mode)  # such as a pipe, which must stay one
        target = path if is_special else Path(os.path.realpath(path))
        draft = Path(tempfile.gettempdir() if is_special else target.parent, f".{secrets.token_hex(8)}{path.suffix}")
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        try:
            yield draft
            with draft.open("rb+") as stream:
                os.fsync(stream.fileno())
                if is_special:
                    with target.open("wb") as sink:
                        shutil.copyfileobj(stream, sink)
                    return
            if old is not None:
                _inherit(draft, old)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except Exception as error:
        errors = list(_with_context(error))  # a library that tidies up after a full disk may fail in its own way
        faults = [each for each in errors if isinstance(each, OSError) and (each is error or is_disk_fault(each))]
        if not faults:
            raise
        _drop_writers(errors)
        raise unwritable(path, faults[-1]) from None


def _with_context(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__


def _drop_writers(errors: list[BaseException]) -> None:
    """Free what a library left half written. Its finalisers would meet the same error later, and print tracebacks."""
    usual, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        for error in errors:
            traceback.clear_frames(error.__traceback__)
        gc.collect()
    finally:
        sys.unraisablehook = usual


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _inherit(draft: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owners in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, *owners)
    with suppress(OSError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
