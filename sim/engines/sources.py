"""Hashes of the installed source, which tell one cbmlab from another where a version number would not."""

import functools
import hashlib
from pathlib import Path

_ROOT = Path(__file__).parents[2]


@functools.cache
def edition() -> str:
    """Return a hash of all of cbmlab."""
    return digest_of("analytic/**/*.py", "sim/**/*.py", "cbmlab/**/*.py")


def digest_of(*patterns: str) -> str:
    """Return a hash of the files that match, wherever they are installed and however their lines end."""
    digest = hashlib.blake2b(digest_size=8)
    for name in sorted(path.relative_to(_ROOT).as_posix() for pattern in patterns for path in _ROOT.glob(pattern)):
        if "/." not in name:  # such as the copies that editors keep
            digest.update(name.encode() + (_ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
