"""Where compiled code is kept between runs. Nothing here imports numba, so that asking is cheap.

A file's name hashes all that the code depends on, and its first bytes hash the rest: a processor would run damaged
code without complaint.
"""

import contextlib
import functools
import hashlib
import os
import secrets
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from sim.core.mechanics import Mechanics
from sim.engines.sources import digest_of

_SOURCES = digest_of("sim/**/*.py", "analytic/rounding.py")  # now, while the files are those that were imported
_SEAL_BYTES = 32

loaded: set[Mechanics] = set()
unsaved: dict[Mechanics, str] = {}  # why code that this process compiled could not be kept


def read(mechanics: Mechanics) -> bytes | None:
    """Return the code for one kind of world, unless it is missing or damaged."""
    return _read(_code_name(mechanics))


def write(mechanics: Mechanics, code: bytes) -> None:
    """Keep the code for one kind of world, or else the reason why not."""
    try:
        _write(_code_name(mechanics), code)
    except OSError as error:
        unsaved[mechanics] = _reason(error)


def obstacle() -> str | None:
    """Return what keeps the cache from being written, if anything does."""
    try:
        _folder().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=_folder(), buffering=0) as probe:
            probe.write(b"?")
    except OSError as error:
        return _reason(error)
    return None


def seconds_lost(mechanics: Mechanics) -> float:
    """Return how long earlier runs took for want of compiled code."""
    return float(_read(f"{_stem(mechanics)}.lost") or 0.0)


def add_seconds_lost(mechanics: Mechanics, seconds: float) -> None:
    """Note that a run took this long for want of compiled code."""
    with contextlib.suppress(OSError):
        _write(f"{_stem(mechanics)}.lost", f"{seconds_lost(mechanics) + seconds:.3f}".encode())


def _folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path("~/.cache")
    try:
        return Path(os.environ.get("CBMLAB_CACHE") or Path(home, "cbmlab")).expanduser()
    except RuntimeError:
        raise OSError("there is no home folder") from None


def _reason(error: OSError) -> str:
    return f"{_folder()}: {error.strerror}" if error.strerror else str(error)


def _stem(mechanics: Mechanics) -> str:
    rules = mechanics.start, mechanics.fire, mechanics.settle, mechanics.finish  # kinds of world may share some
    names = repr([(rule.__module__, rule.__qualname__) for rule in (mechanics.build, *rules)])
    return f"{mechanics.fire.__module__}-{hashlib.blake2b((names + _SOURCES).encode(), digest_size=8).hexdigest()}"


def _code_name(mechanics: Mechanics) -> str:
    return f"{_stem(mechanics)}-{_target()}.code"


@functools.cache
def _target() -> str:
    """Return a hash of the compiler, its settings and the processor, since several machines may share a home."""
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them everywhere, and numba then goes by the name alone
        features = ""
    processor = binding.get_process_triple(), binding.get_host_cpu_name(), features
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "THREAD" not in item[0])
    compiler = sys.version, metadata.version("numba"), metadata.version("llvmlite"), settings
    return hashlib.blake2b(repr((processor, compiler)).encode(), digest_size=8).hexdigest()


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.blake2b(name.encode() + content, digest_size=_SEAL_BYTES).digest()


def _read(name: str) -> bytes | None:
    try:
        sealed = (_folder() / name).read_bytes()
    except OSError:
        return None
    content = sealed[_SEAL_BYTES:]
    return content if sealed[:_SEAL_BYTES] == _seal(name, content) else None


def _write(name: str, content: bytes) -> None:
    folder = _folder()
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f".{secrets.token_hex(4)}"
    try:
        draft.write_bytes(_seal(name, content) + content)
        draft.replace(folder / name)
    finally:
        draft.unlink(missing_ok=True)
