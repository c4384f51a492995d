"""`examples`: the bundled example models."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError
from cbmlab.files.catalogue import example_files, example_names, example_path
from cbmlab.files.safe_io import is_disk_fault, replacing, unwritable
from cbmlab.output.result import Result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Examples(Result):
    """Bundled examples: the text of each, by name."""

    texts: dict[str, str]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rows()).drop(columns="text").set_index("example")

    def _contents(self) -> dict[str, Any]:
        return {"examples": self._rows()}

    @property
    def headline(self) -> str:
        return "Bundled examples. Print one to start from with: cbmlab examples NAME"

    def copy_to(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each example's model file, and the tables that it names, into a folder. No other file is replaced."""
        originals = [path for name in self.texts for path in example_files(name)]
        copies = {Path(folder) / path.name: path.read_bytes() for path in originals}
        try:
            for path, content in copies.items():
                if path.exists() and path.read_bytes() != content:
                    raise InputError(f"{path}: is already there, and would be lost; move it, or name another folder.")
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if is_disk_fault(error):
                raise unwritable(folder, error) from None
            raise InputError(f"{folder}: cannot be written to ({error.strerror}); name another folder.") from None
        for path, content in copies.items():
            with replacing(path) as draft:
                draft.write_bytes(content)
        return list(copies)

    def _rows(self) -> list[dict[str, str]]:
        headers = {name: tomllib.loads(text) for name, text in self.texts.items()}
        return [
            {
                "example": name,
                "kind": head.get("kind", "system"),
                "title": head["title"],
                "text": self.texts[name],
            }
            for name, head in headers.items()
        ]


def examples(name: str | None = None) -> Examples:
    """Return all the bundled examples, or the one named."""
    names = example_names() if name is None else [name]
    return Examples({each: example_path(each).read_text(encoding="utf-8") for each in names})
