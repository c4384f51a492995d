"""Where compiled code is kept between runs. Nothing here imports numba, so that asking is cheap."""

import hashlib
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

from analytic import rounding
from sim.core.mechanics import Mechanics

loaded: set[Mechanics] = set()


def is_ready(mechanics: Mechanics) -> bool:
    """Say whether the engine can start without compiling."""
    folder = folder_for(mechanics)
    return mechanics in loaded or (folder is not None and any(folder.rglob("*.nbc")))


def folder_for(mechanics: Mechanics) -> Path | None:
    """Return the folder for one kind of world's code, outside the installation, or None if there is no home.

    numba notices changes only to the file of the outermost function, so the name is a hash of the whole package.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path("~/.cache")
    try:
        root = Path(os.environ.get("CBMLAB_CACHE") or Path(home, "cbmlab")).expanduser()
    except RuntimeError:
        return None
    return root / f"{mechanics.fire.__module__}-{_FINGERPRINT}"


def _fingerprint() -> str:
    package = Path(__file__).parents[2]
    versions = (sys.version, platform.machine(), metadata.version("numba"), str(package))
    digest = hashlib.blake2b(repr(versions).encode(), digest_size=8)
    for source in [*sorted(package.rglob("*.py")), Path(rounding.__file__)]:
        digest.update(source.read_bytes())
    return digest.hexdigest()


_FINGERPRINT = _fingerprint()  # now, while the files are still those that were imported
