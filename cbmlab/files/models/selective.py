"""Files of the kinds "selective" and "schedule", whose components may stand in a table of their own."""

from collections.abc import Mapping
from pathlib import Path

from cbmlab.files.models.documents import Document
from cbmlab.files.models.table_keys import advising_keys, in_keys
from sim.model.selective import Schedule, Selective


def read_selective(body: Document, folder: Path) -> Selective:
    """Build the model of one break."""
    return Selective.read(_with_components(body, folder))


def read_schedule(body: Document, folder: Path) -> Schedule:
    """Build the model of a schedule."""
    return Schedule.read(_with_components(body, folder))


def _with_components(body: Document, folder: Path) -> Document:
    source = body.get("components")
    if source is None or (isinstance(source, Mapping) and not isinstance(source.get("file"), str)):
        return body
    from cbmlab.files.models.component_table import read_components

    with advising_keys("components"):
        components, notes = read_components(source, folder)
    notes = [in_keys(note, "components") for note in notes]
    own_notes = body.get("notes", [])
    return body | {
        "components": components,
        "notes": [*own_notes, *notes] if isinstance(own_notes, list) else own_notes,
    }
