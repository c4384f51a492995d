"""From whatever a user hands over (a path, an example's name, a dictionary, a model) to a study."""

import dataclasses
import os
import pkgutil
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from analytic.errors import InputError
from cbmlab.files.catalogue import example_names, example_path
from cbmlab.files.models.documents import FORMAT, Document, check_document, read_document
from cbmlab.files.models.formulas import PARAMETER_NAME, substitute, worked_out
from cbmlab.files.models.stated_units import with_conversions
from sim.model.graph import StateGraph
from sim.model.near_misses import near_misses
from sim.model.spec import Header, show, suggest
from sim.model.study import Goal, Study, require_parameters
from sim.model.system import Model

if TYPE_CHECKING:
    from cbmlab.files.models.register.expansion import Register


@runtime_checkable
class Fitted(Protocol):
    """What `fit` returns."""

    def to_model(self) -> dict[str, Any]:
        """Return the model, shaped like a file."""


ModelLike = str | os.PathLike[str] | Mapping[str, Any] | Study | Header | Fitted
Parameters = Mapping[str, Any] | None

# Each reader takes a file's data, with its parameters filled in, and the file's folder.
READERS = {
    "system": "cbmlab.files.models.loading:read_system",
    "state-graph": "cbmlab.files.models.loading:read_state_graph",
    "selective": "cbmlab.files.models.selective:read_selective",
    "schedule": "cbmlab.files.models.selective:read_schedule",
}
_TELLTALE_KEYS = {"states": "state-graph", "mission": "selective", "operating_time": "schedule"}
_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def load(model: ModelLike, parameters: Parameters = None) -> Study:
    """Read and check a model: a file, a bundled example's name, a dictionary like a file, an object or a fit."""
    if parameters is not None:
        require_parameters(parameters)
    if isinstance(model, Fitted):
        model = model.to_model()
    if isinstance(model, Study):
        study = model
    elif isinstance(model, Header):
        study = Study(_Constant(model), name=model.title or "model")
    elif isinstance(model, Mapping):
        document = {"format": FORMAT, **model}
        check_document(document, "model")
        study = _study(document, "model", Path(), "")
    else:
        path = _locate(model)
        if is_fault_tree(path):
            raise InputError(f"{path}: is a fault tree, which has no repairs or costs; only solve takes one.")
        if path.name.lower().endswith(_TABLE_ENDINGS):
            study = _workbook_study(path, os.fspath(model))
        else:
            document, text = read_document(path)
            study = _study(document, os.fspath(model), path.parent, text)
    study = _changed(study, parameters) if parameters else study
    if not isinstance(study.model, Header):
        raise InputError(f"{study.name}: build returned {show(study.model)}; it must return a model.")
    return study


def is_fault_tree(model: object) -> bool:
    """Say whether a model is named as a file of Open-PSA XML."""
    return isinstance(model, str | os.PathLike) and os.fspath(model).lower().endswith((".xml", ".opsa"))


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Start each line of an input error raised inside with the name of the model, except the items of a list."""
    try:
        yield
    except InputError as error:
        lines = [
            line
            if line.lstrip().startswith(("- ", f"{source}, sheet "))
            else f"{source}: {line.removeprefix(f'{source}: ')}"
            for line in str(error).splitlines()
        ]
        raise type(error)("\n".join(lines)) from None


@dataclasses.dataclass(frozen=True)
class FileBuilder:
    """Builds the model of a file for given parameters."""

    document: Document
    source: str
    folder: Path
    register: "Register | None" = dataclasses.field(default=None, compare=False)

    @property
    def kind(self) -> str:
        """The kind of model."""
        return str(self.document.get("kind", "system"))

    def __call__(self, /, **parameters: Any) -> Header:
        body = {key: value for key, value in self.document.items() if key not in Header.file_keys}
        reader = pkgutil.resolve_name(READERS[self.kind])
        with naming(self.source):
            values = worked_out(parameters, self.document)
            try:
                if self.register is not None:
                    return self.register.model(values, reader)
                model: Header = reader(substitute(body, values, self.kind), self.folder)
            except InputError as error:
                raise type(error)(with_conversions(str(error), str(body.get("time_unit", "")))) from None
        return model

    def goal(self, parameters: Mapping[str, Any]) -> Goal | None:
        """Read the [optimize] table."""
        with naming(self.source):
            table = _table(self.document, "optimize")
            if self.register is not None:
                table = self.register.goal(parameters)
            elif each := [name for name, span in table.items() if isinstance(span, dict) and "each" in span]:
                raise InputError(f"optimize.{each[0]}.each needs tags or types; add a register, or remove each.")
            else:
                table = substitute(table, parameters, self.kind, ["optimize"])
            return Goal.from_table(table) if table else None


def read_system(body: Document, folder: Path) -> Model:
    """Build a system."""
    read_series_in(body, folder)
    return Model.read(body)


def read_series_in(body: Document, folder: Path) -> None:
    """Put in the values of each series that a system keeps in a table of its own, and any saved policy."""
    if isinstance(name := body.get("policy"), str):
        from cbmlab.files.policies import read_policy

        body["policy"] = read_policy(folder / name)
    for place, table, key in _series_in_tables(body):
        from cbmlab.files.models.profiles import read_profile

        table[key] = read_profile(table[key], folder, place)


def _series_in_tables(body: Document) -> Iterator[tuple[str, Document, str]]:
    match body:
        case {"system": {"demand": {"profile": dict()} as demand}}:
            yield "system.demand.profile", demand, "profile"
    for name, crew in body["crews"].items() if isinstance(body.get("crews"), dict) else ():
        match crew:
            case {"access": {"series": dict()} as access}:
                yield f"crews.{name}.access.series", access, "series"


def read_state_graph(body: Document, folder: Path) -> StateGraph:
    """Build a state graph."""
    return StateGraph.read(body)


@dataclasses.dataclass(frozen=True)
class _Constant:
    model: Header

    def __call__(self) -> Header:
        return self.model


def _locate(model: object) -> Path:
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"the model is {show(model)}; give a path, an example's name or a model object.")
    name = os.fspath(model)
    if name in example_names() and not os.path.isfile(name):  # noqa: PTH113 (Path raises on odd names)
        return example_path(name)
    if not os.path.exists(name):  # noqa: PTH110
        raise InputError(f"{name}: there is no such file or bundled example. {suggest(name, example_names())}")
    return Path(name)


def _workbook_study(path: Path, source: str) -> Study:
    from cbmlab.files.models.register.workbook import workbook_document

    if (found := workbook_document(path)) is None:
        raise InputError(
            f"{source}: is a table, not a model. If it lists assets, keep it in a workbook with the sheets "
            f'"assets" and "types", or name it in a model file as register = "{path.name}". '
            "cbmlab fit makes a model from field data, and cbmlab examples shows model files."
        )
    document, notes = found
    check_document(document, source)
    return _study(document, source, path.parent, "", notes)


def _study(document: Document, source: str, folder: Path, text: str, of_workbook: list[str] | None = None) -> Study:
    with naming(source):
        _check_top_keys(document)
        parameters = _table(document, "parameters")
        for name in parameters:
            if not re.fullmatch(PARAMETER_NAME, name):
                raise InputError(f'parameters has "{name}"; name it with letters, digits and underscores.')
        parameters = worked_out(parameters, document)
        register = None
        if "register" in document:
            from cbmlab.files.models.register.expansion import Register

            register = Register(document, folder, parameters, of_workbook is not None)
            register.notes += of_workbook or []
    builder = FileBuilder(document, source, folder, register)
    parameters, groups = (parameters, {}) if register is None else (register.parameters, register.groups)
    return Study(builder, parameters, builder.goal(parameters), source, text, groups, document.get("labels", {}))


def _changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """Change parameters, and with them any range or limit that the file writes in terms of them."""
    builder = study.build
    if isinstance(builder, FileBuilder):
        with naming(builder.source):
            changes = worked_out(changes, builder.document)
    changed = study.with_parameters(changes)
    if isinstance(builder, FileBuilder) and study.goal == builder.goal(study.parameters):
        _ = changed.model  # a bad value is better reported where the model uses it
        goal = builder.goal(changed.parameters)
        return changed if goal == changed.goal else dataclasses.replace(changed, goal=goal)
    return changed


def _check_top_keys(document: Document) -> None:
    """Catch the slips that would otherwise show only through their consequences."""
    kind = document.get("kind", "system")
    if not isinstance(kind, str) or kind not in READERS:
        raise InputError(f"kind is {show(kind)}. {suggest(str(kind), READERS)}")
    for key in document:
        if near := near_misses(str(key), [*Header.file_keys, "register"]):
            raise InputError(f'the model has no key "{key}". Did you mean "{near[0]}"?')
        if key in _TELLTALE_KEYS and "kind" not in document:
            raise InputError(f'kind is missing; a file with {key} needs the line kind = "{_TELLTALE_KEYS[key]}".')


def _table(document: Document, key: str) -> Document:
    table = document.get(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{key} is {show(table)}; it must be a table, headed [{key}].")
    return table
