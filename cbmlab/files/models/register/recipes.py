"""One tag's component: its type's table with the row's values put in, built anew only where a parameter changes."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analytic.errors import InputError
from cbmlab.files.models.formulas import references, substitute
from cbmlab.files.models.register.columns import MEAN, PARAMETER, Place
from cbmlab.files.models.register.rows import Cell, Row
from sim.model.laws import with_mean
from sim.model.spec import Spec, dotted, show
from sim.model.tags import Tag

_REMEMBERED = 16  # components for each tag, beside the first


@dataclass(eq=False)
class Recipe:
    """How to build one tag. `table` is the component as a file would write it, and is shared, so never changed."""

    name: str
    tag: Tag
    where: str  # its row; empty for a component that is no tag
    table: dict[str, Any]
    from_a_file: bool = True  # whether a model file has its type, rather than tables alone
    cells: Row = field(default_factory=dict)  # what tables have set, by the place that it took
    aliases: dict[str, str] = field(default_factory=dict)  # for a "$name" in `table`, the tag's own parameter
    replaced: dict[str, Place] = field(default_factory=dict)  # the texts, such as "$name", that cells have replaced
    _built: dict[tuple[object, ...], Any] = field(default_factory=dict, repr=False)

    def put(self, place: Place, cell: Cell) -> None:
        """Take a value from a table, unless it is the type's and the row has given its own."""
        if place in self.cells and self.cells[place].where == self.where != cell.where:
            return
        self.cells[place] = cell
        if place[0] != PARAMETER and place[-1] != MEAN:
            if isinstance(before := self.at(*place), str):
                self.replaced[before] = place
            try:
                self.table = with_value(self.table, place, cell.value)
            except LookupError as error:
                cell.refuse(f", but {self.name} has no place for {dotted(place)}: {error.args[0]}")

    def at(self, *place: str | int) -> Any:
        """Return what stands at a place in the table, or None."""
        inner: Any = self.table
        for step in place:
            if isinstance(inner, list) and isinstance(step, int) and step < len(inner):
                inner = inner[step]
            else:
                inner = inner.get(step) if isinstance(inner, dict) else None
        return inner

    @property
    def own_values(self) -> dict[str, Any]:
        """The parameters to which the row gives a value."""
        return {str(place[1]): cell.value for place, cell in self.cells.items() if place[0] == PARAMETER}

    @functools.cached_property
    def sources(self) -> dict[str, str]:
        """For each "$name" that the row leaves open, the study's parameter. Ask only once the recipe is complete."""
        open_names = references(self.table) - (self.own_values.keys() - self.aliases.keys())
        return {name: self.aliases.get(name, name) for name in sorted(open_names)}

    @functools.cached_property
    def _uses(self) -> dict[str, set[str]]:
        return {key: references(item) for key, item in self.table.items()}

    def build(self, spec: type[Spec], kind: str, parameters: Mapping[str, Any]) -> Any:
        """Return the component: the very same object as before, if the parameters that it uses are the same."""
        key = tuple([token(parameters.get(source)) for source in self.sources.values()])
        if key in self._built:
            return self._built[key]
        kept = {}
        if self._built:
            first_key, first = next(iter(self._built.items()))
            changed = {name for name, old, new in zip(self.sources, first_key, key, strict=True) if old != new}
            kept = {name: getattr(first, name) for name, used in self._uses.items() if not used & changed}
        values = {name: parameters[source] for name, source in self.sources.items() if source in parameters}
        try:
            known = self.own_values | values if len(values) == len(self.sources) else parameters
            component = self._read(spec, kind, known, kept)
        except InputError as error:
            raise InputError("\n".join(map(self.blame, str(error).splitlines()))) from None
        if len(self._built) > _REMEMBERED:
            del self._built[list(self._built)[1]]
        self._built[key] = component
        return component

    def _read(self, spec: type[Spec], kind: str, values: Mapping[str, Any], kept: dict[str, Any]) -> Spec:
        fresh = {key: item for key, item in self.table.items() if key not in kept}
        table = substitute(fresh, values, kind, ("components", self.name)) | kept
        component = spec.read(table, place=f"components.{self.name}")
        means = {place[:-1]: cell for place, cell in self.cells.items() if place[-1] == MEAN and place[0] in fresh}
        for place, cell in means.items():
            law: Any = functools.reduce(getattr, map(str, place), component)
            table = with_value(table, place, with_mean(law, cell.value) if cell.value > 0 else cell.value)
        return spec.read(table, place=f"components.{self.name}") if means else component

    def blame(self, line: str) -> str:
        """Reword a complaint about the component so that it names the cell at fault, or else the type."""
        if not self.where or not line.startswith(own := f"components.{self.name}"):
            return line
        rest = line.removeprefix(own)
        path = rest.partition(" ")[0].rstrip(":") + "."
        paths = {f".{dotted(place).removesuffix(f'.{MEAN}')}.": cell for place, cell in self.cells.items()}
        cells = [cell for at, cell in paths.items() if path.replace("[", ".[").startswith(at.replace("[", ".["))]
        cells = cells or [cell for at, cell in paths.items() if path != "." and at.startswith(path)]
        if not cells:
            used = self._uses.get(path.split(".")[1].partition("[")[0], ())
            cells = [cell for place, cell in self.cells.items() if place[0] == PARAMETER and place[1] in used]
        if cells:
            columns = [f'"{cell.column}"' for cell in cells if cell.where == cells[-1].where]
            return f"{cells[-1].where}, column{'s' * (len(columns) > 1)} {', '.join(columns)}: {self.name}{rest}"
        of_type = "" if self.tag.type is None else f" Its type is {show(self.tag.type)}."
        return f"{self.where}: {self.name}{rest}{of_type}"


def token(value: object) -> object:
    """Return a parameter's value in a form that can key a dictionary."""
    return value if type(value) is float or type(value) is int else repr(value)


def with_value(data: Any, place: Place, value: object) -> Any:
    """Return a copy of some data with a value at a place. What lies off the way to it is shared."""
    if not place:
        return value
    step, below = place[0], place[1:]
    if isinstance(step, int):
        items = [] if data is None else list(data) if isinstance(data, list) else None
        if items is None or step > len(items):
            raise LookupError(f"there is no entry {step - 1} before it" if items is not None else "that is no list")
        items[step : step + 1] = [with_value(items[step] if step < len(items) else None, below, value)]
        return items
    if step == "distribution" and (not isinstance(data, dict) or data.get(step, value) != value):
        data = None  # another family shares no keys with the old
    if data is not None and not isinstance(data, dict):
        raise LookupError(f"its type has {show(data)} in place of a table")
    return {**(data or {}), step: with_value((data or {}).get(step), below, value)}
