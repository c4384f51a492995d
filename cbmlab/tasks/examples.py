"""`examples`: the bundled example models."""

import tomllib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cbmlab.files.catalogue import example_names, example_path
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
