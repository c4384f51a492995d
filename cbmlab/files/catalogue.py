"""The files of the bundled example models."""

from pathlib import Path

from analytic.errors import InputError

_FOLDER = Path(__file__).parents[1] / "bundled"


def example_names() -> list[str]:
    """Return the names of the bundled examples."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_files(name: str) -> list[Path]:
    """Return the model file of a bundled example, the tables that it names, and any workbook that says the same."""
    path = example_path(name)
    text = path.read_text(encoding="utf-8")
    return [
        path,
        *(table for table in sorted(_FOLDER.glob("*.csv")) if f'"{table.name}"' in text),
        *_FOLDER.glob(f"{name}.xlsx"),
    ]


def example_path(name: str) -> Path:
    """Return the file of a bundled example."""
    if name not in example_names():
        from sim.model.spec import suggest

        raise InputError(f'there is no example "{name}". {suggest(name, example_names())}')
    return _FOLDER / f"{name}.toml"
