"""A model as a file that `load` reads back as the same model."""

import dataclasses
import datetime
import os
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analytic.distributions import Distribution, Fixed, Shifted
from analytic.errors import InputError
from cbmlab.files.models.documents import FORMAT, MAX_FILE_BYTES, Document
from cbmlab.files.models.loading import FileBuilder, ModelLike, Parameters, load, naming, read_series_in
from cbmlab.files.models.schema import KINDS
from cbmlab.files.models.toml_writing import section
from cbmlab.files.safe_io import write_text
from sim.model.laws import FAMILIES
from sim.model.spec import Header, Spec, dotted
from sim.model.study import Study

_TABLES_OF_TABLES = ("components", "blocks", "stores", "crews", "spares", "shocks", "shutdowns", "uncertainty")


def save(model: ModelLike, path: str | os.PathLike[str], parameters: Parameters = None) -> None:
    """Write a model as one TOML file that needs no other, with any `parameters` changed.

    A model from a file keeps its parameters, formulas, labels and [optimize] table. One that a Python function
    builds, or that has a register, is written as it stands at its present parameters, with a warning.
    """
    path = Path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: the ending must be .toml.")
    study = load(model, parameters)
    with naming(study.name):
        document = _with_formulas(study)
        text = _text(document or _as_it_stands(study.model))
        if len(text.encode(errors="replace")) > MAX_FILE_BYTES:
            raise InputError(
                f"would take over {MAX_FILE_BYTES // 2**20} MB, the limit of a file; keep its tables apart."
            )
        _require_same(study.model, text)
    write_text(path, text)
    if document is None and study.parameters:
        words = "holds the model at its present parameters, without [parameters] or [optimize]"
        warnings.warn(f"{path} {words}: a function or a register cannot be written as formulas.", stacklevel=2)


def _with_formulas(study: Study) -> Document | None:
    """Return the data of the study's own file, brought up to date, unless that cannot stand alone."""
    builder = study.build
    if not isinstance(builder, FileBuilder) or builder.register is not None:
        return None
    if builder.kind in ("selective", "schedule") and _names_a_table(builder.document.get("components")):
        return None
    document = _plain(builder.document | {"parameters": study.parameters, "labels": study.labels}, ())
    if study.goal != builder.goal(study.parameters):
        goal = _plain(study.goal, ("optimize",)) if study.goal else {}
        document["optimize"] = {key: item for key, item in goal.items() if key != "decisions"} | goal.get(
            "decisions", {}
        )
    try:
        read_series_in(document, builder.folder)
    except InputError:  # a formula says where the series is
        return None
    return {key: _plain(item, (key,)) for key, item in document.items() if item != {} or key not in Header.file_keys}


def _names_a_table(components: object) -> bool:
    return not isinstance(components, Mapping) or "file" in components


def _as_it_stands(model: Header) -> Document:
    kind = next((kind for kind, spec in KINDS.items() if isinstance(model, spec)), "system")
    return {"format": FORMAT} | ({} if kind == "system" else {"kind": kind}) | dict(_plain(model, ()))


def _plain(value: object, place: tuple[object, ...]) -> Any:
    """Return a part of a model as the data of a file."""
    if isinstance(value, Spec):
        fields = type(value).model_fields
        kept = [name for name in fields if name in value.model_fields_set or name == "process"]  # which tells the kind
        given = {fields[name].alias or name: getattr(value, name) for name in kept}
        return _plain({key: item for key, item in given.items() if item is not None and item not in ((), {})}, place)
    if isinstance(value, Mapping):
        return {key: _plain(item, (*place, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, (*place, index)) for index, item in enumerate(value)]
    if isinstance(value, Distribution) and (law := _law(value)) is not None:
        return law
    if isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    raise InputError(
        f"{dotted(place)} is a Python object, which a file cannot hold; say it with the keys of a model file."
    )


def _law(law: Any) -> Any:
    if isinstance(law, Fixed):
        return float(law.value)
    if isinstance(law, Shifted):
        inner = _law(law.law)
        return inner and inner | {"shift": law.shift}
    name = next((name for name, (family, _) in FAMILIES.items() if type(law) is family), None)
    if name is None:
        return None
    keys = {field.name: getattr(law, field.name) for field in dataclasses.fields(law)}
    if name == "exponential" and type(law)(mean=(mean := float(f"{law.mean:.12g}"))) == law and mean > 1:
        keys = {"mean": mean}
    return {"distribution": name} | {"mean" if key == "centre" else key: _plain(item, ()) for key, item in keys.items()}


def _text(document: Document) -> str:
    tables = {key: item for key, item in document.items() if isinstance(item, dict)}
    sections = [section((), {key: item for key, item in document.items() if key not in tables})]
    for key, table in tables.items():
        if key in _TABLES_OF_TABLES and table and all(isinstance(item, dict) for item in table.values()):
            sections += [section((key, name), item) for name, item in table.items()]
        else:
            sections.append(section((key,), table))
    return "\n".join(sections)


def _require_same(model: Header, text: str) -> None:
    try:
        is_same = load(tomllib.loads(text)).model.describe() == model.describe()
    except InputError as error:
        raise InputError(f"cannot be saved, since its file would be refused: {error}") from None
    if not is_same:
        raise InputError("cannot be saved, since its file would be read as another model.")
