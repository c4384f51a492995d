"""Files of the kinds "selective" and "schedule", whose components may stand in a table of their own."""

from collections.abc import Mapping
from pathlib import Path

from cbmlab.files.models.documents import Document
from sim.model.dates import days_in
from sim.model.selective import Schedule, Selective


def read_selective(body: Document, folder: Path) -> Selective:
    """Build the model of one break."""
    return Selective.read(_with_components(body, folder, "selective"))


def read_schedule(body: Document, folder: Path) -> Schedule:
    """Build the model of a schedule."""
    return Schedule.read(_with_components(body, folder, "schedule"))


def _with_components(body: Document, folder: Path, kind: str) -> Document:
    named = body.get("components")
    if named is None or (isinstance(named, Mapping) and not isinstance(named.get("file"), str)):
        return body
    from cbmlab.files.models.register.assets import Reader, register_file
    from cbmlab.files.models.register.plan_names import plan_components

    unit, (source, frame) = str(body.get("time_unit", "time unit")), register_file(named, "components")
    reader = Reader(plan_components(kind, bool(days_in(unit))), folder, (), unit)
    recipes = reader.recipes(source.replace(time_unit=source.time_unit or unit), {}, "components", frame)
    own_notes = body.get("notes", [])
    return body | {
        "components": {recipe.name: recipe.build(reader.vocabulary.spec, kind, {}) for recipe in recipes},
        "notes": [*own_notes, *reader.notes] if isinstance(own_notes, list) else own_notes,
    }
