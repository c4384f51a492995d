"""A folder that keeps the progress of a long run, so that it can go on after a crash."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analytic.errors import InputError
from cbmlab.files.safe_io import is_disk_fault, replacing, unwritable, write_text
from sim.engines.sources import edition
from sim.model.study import Study
from sim.replications.workers import FOREIGN, Arrays

CHECKPOINT_FORMAT = 1
_MANIFEST = "checkpoint.json"


class Checkpoint:
    """Saved arrays by key, in a folder that belongs to one set of models."""

    def __init__(self, folder: str | os.PathLike[str], studies: Sequence[Study]) -> None:
        self._folder = Path(folder)
        descriptions = [study.model.describe() for study in studies]
        if any("<python>" in description for description in descriptions):
            raise InputError("a checkpoint cannot tell when Python code in a model has changed; run without one.")
        identity = hashlib.blake2b("\n".join(descriptions).encode(), digest_size=16).hexdigest()
        names = ", ".join(Path(study.name).name for study in studies)
        if (self._folder / _MANIFEST).exists():
            self._check_manifest(identity)
        else:
            self._create({"format": CHECKPOINT_FORMAT, "model": names, "identity": identity})
        self._unasked = {path.stem for path in self._folder.glob("[!.]*.npz")}
        self._has_missed = False

    @property
    def notes(self) -> list[str]:
        """Word of another release's work that this run had no use for, while it lacked some."""
        if self._has_missed and any(FOREIGN in (self._read(key) or {}) for key in self._unasked):
            return [
                "The checkpoint holds work of another release that does not fit this run as it is now planned; "
                "what was lacking was worked out afresh."
            ]
        return []

    def load(self, key: str) -> Arrays | None:
        """Return what was saved under a key. Work whose file is damaged is simply done again."""
        arrays = self._read(key)
        self._unasked.discard(key)
        self._has_missed |= arrays is None
        return arrays

    def save(self, key: str, arrays: Arrays) -> None:
        """Save arrays under a key."""
        with replacing(self._folder / f"{key}.npz") as draft:
            np.savez(draft, allow_pickle=False, edition=edition(), **arrays)

    def _read(self, key: str) -> Arrays | None:
        try:
            with (self._folder / f"{key}.npz").open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
                arrays = dict(archive)
        except Exception:  # a damaged archive can raise nearly anything
            return None
        return arrays if str(arrays.pop("edition", "")) == edition() else arrays | {FOREIGN: np.array(True)}

    def _create(self, manifest: dict[str, object]) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            occupied = any(not path.name.startswith(".") for path in self._folder.iterdir())
        except OSError as error:
            if is_disk_fault(error):
                raise unwritable(self._folder, error) from None
            raise InputError(f"{self._folder}: cannot be a checkpoint ({error.strerror}); name another.") from None
        if occupied:
            raise InputError(f"{self._folder}: holds other files; give the checkpoint a new or empty folder.")
        write_text(self._folder / _MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _check_manifest(self, identity: str) -> None:
        try:
            manifest = json.loads((self._folder / _MANIFEST).read_bytes())
            version, model, saved_identity = manifest["format"], manifest["model"], manifest["identity"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{self._folder / _MANIFEST}: is damaged; start again in a new folder.") from None
        if version != CHECKPOINT_FORMAT:
            raise InputError(f"{self._folder}: has checkpoint format {version}; upgrade cbmlab, or use a new folder.")
        if saved_identity != identity:
            raise InputError(
                f'{self._folder}: is the checkpoint of another model, or of other parameters ("{model}" as it was '
                "then). Undo the change, or use a new folder."
            )
