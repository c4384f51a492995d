"""What a user can tell a fit: which column is which, what to fit, and what the data cannot say."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, cast

import numpy as np
from pydantic import BeforeValidator

from analytic.errors import InputError
from cbmlab.files.tables import Table, TableLike, read_table
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.time_units import time_unit_of, unit_named
from sim.model.spec import Flag, Name, NonNegative, Positive, Real, Spec, show, suggest

_ALWAYS = "time unit component time_unit failure_cost preventive_cost sheet decimal date_order encoding"
_ALWAYS += " where by layout drop_impossible"
_COLUMNS = ("time", "event", "entry", "count", "unit", "lower", "upper", "installed", "cost", "inspected", "survived")


def _as_text(value: object) -> object:
    return value if isinstance(value, bool) or not isinstance(value, int | float | str) else str(value).strip()


def _as_labels(value: object) -> object:
    """Read labels from a list, from text with commas, or from a list of such texts."""
    items = value if isinstance(value, list | tuple) else [value]
    return [label.strip() for item in items for label in str(item).split(",") if label.strip()]


def _as_names(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_bands(value: Any) -> dict[str, list[float]]:
    """Read edges from a list, a dictionary of lists, or texts such as "80,70,60" and "iron=10,20"."""
    items = [value] if isinstance(value, str) else value
    try:
        if isinstance(items, Mapping):
            return {name: [float(edge) for edge in np.ravel(edges)] for name, edges in items.items()}
        if not all(isinstance(item, str) for item in items):
            return {"": [float(edge) for edge in items]}
        bands: dict[str, list[float]] = {}
        for name, _, edges in (item.rpartition("=") for item in items):
            bands.setdefault(name.strip(), []).extend(float(edge) for edge in edges.split(","))
        return bands
    except (ValueError, TypeError):
        raise InputError(f"{show(value)} are not edges; write them as 80,70,60 or as iron=10,20.") from None


def _as_values(value: Any) -> object:
    """Read parameters from a dictionary, or from texts such as "shape=2"."""
    if isinstance(value, Mapping):
        return value
    try:
        pairs = [text.split("=") for text in cast(list[str], _as_labels(value))]
        return {name.strip(): float(number) for name, number in pairs}
    except ValueError:
        raise InputError(f"{show(value)} is not a parameter and its value; write it as shape=2.") from None


Text = Annotated[Name, BeforeValidator(_as_text)]
Labels = Annotated[tuple[Name, ...], BeforeValidator(_as_labels)]


class Options(Spec):
    """The options of `cbmlab fit`, which its help describes."""

    time: Text | None = None
    event: Text | None = None
    entry: Text | None = None
    count: Text | None = None
    unit: Text | None = None
    value: Annotated[tuple[Text, ...], BeforeValidator(_as_names)] = ()
    lower: Text | None = None
    upper: Text | None = None
    installed: Text | None = None
    cost: Text | None = None
    inspected: Text | None = None
    survived: Text | None = None

    layout: Labels = ()
    where: Any = ()
    by: Text | None = None
    drop_impossible: Flag = False

    failed: Labels = ()
    replaced: Labels = ()
    missing: Labels = ()
    sheet: Text | None = None
    decimal: Text | None = None
    date_order: Text | None = None
    encoding: Text | None = None
    time_unit: Name | None = None

    distribution: Labels = ()
    fix: Annotated[dict[str, Real], BeforeValidator(_as_values)] | None = None
    process: Name | None = None
    power_law: Flag = False
    repair: Name | None = None
    start: Text | None = None
    end: Text | None = None
    states: Labels = ()
    moves: Labels = ()
    exact_failures: Flag = False
    bands: Annotated[dict[str, tuple[Real, ...]], BeforeValidator(_as_bands)] | None = None
    readings: Any = None
    shift: Real = 0.0
    interval: Positive | None = None

    component: Name | None = None
    threshold: Real | None = None
    initial: Real | None = None
    failure_cost: Positive | None = None
    preventive_cost: Positive | None = None
    inspection_cost: NonNegative | None = None
    undetected_cost: Positive | None = None

    def table(self, data: TableLike) -> Table:
        """Read a table with these options."""
        return read_table(
            data, sheet=self.sheet, decimal=self.decimal, date_order=self.date_order, encoding=self.encoding
        )

    def roles(self, data: TableLike) -> Roles:
        """Read a table, and give the columns named here their parts."""
        return Roles(self.table(data), {role: getattr(self, role) for role in _COLUMNS})

    def one_value(self, roles: Roles) -> None:
        """Give the column named by --value its part, where a fit takes only one."""
        if len(self.value) > 1:
            raise InputError(f"--value names {len(self.value)} columns; this fit takes one.")
        if self.value:
            roles.assign("value", roles.table.column(self.value[0]))

    def unit_of(self, table: Table, column: str) -> str | None:
        """Return the time unit: the one given, days for dates, or the one that the table mentions."""
        if table.holds_dates(column):
            return self.time_unit or "day"
        named = time_unit_of(table, column) or ("year" if table.holds_years(column) else None)
        given = unit_named(self.time_unit or "")
        if named and given and named != given:
            raise InputError(
                f"{table.source}: {column} counts {named}s, but --time-unit is {self.time_unit}, and ages are never "
                "converted; leave the option out, or convert and rename the column."
            )
        return self.time_unit or named

    def one_layout(self, layouts: tuple[str, ...]) -> str | None:
        """Return which of some layouts, that exclude each other, was asked for."""
        asked = [name for name in layouts if name in self.layout]
        if len(asked) > 1:
            raise InputError(f"--layout names {' and '.join(asked)}; choose one.")
        return asked[0] if asked else None

    def held(self, names: Collection[str], model: str) -> dict[str, float]:
        """Return the parameters given with --fix, which must be among a model's `names`."""
        for name, value in (self.fix or {}).items():
            if name not in names:
                raise InputError(f'--fix names "{name}", which {model} lacks. {suggest(name, names)}')
            low, high = (0, 1) if name == "age_kept" else (0, 1e100)
            if name != "log_mean" and not (low <= value <= high and (value > 0 or name in ("shift", "age_kept"))):
                raise InputError(
                    f"--fix gives {name} as {value:g}; it must be {'from 0 to 1' if high == 1 else 'positive'}."
                )
        return dict(self.fix or {})

    def choice(self, option: str, known: tuple[str, ...]) -> str | None:
        """Return the model that an option names, or None for the best of all."""
        name = (getattr(self, option) or "best").lower()
        if name not in (*known, "best", "all"):
            raise InputError(f'--{option} is "{name}". {suggest(name, (*known, "best"))}')
        return name if name in known else None


def read_options(given: Mapping[str, Any], kind: str, own: str) -> Options:
    """Check the options, refusing any that this kind of fit would ignore."""
    allowed = f"{own} {_ALWAYS}".split()
    chosen = {name: value for name, value in given.items() if value is not None and value is not False}
    for name in chosen:
        if name not in allowed:
            flags = [option.replace("_", "-") for option in allowed]
            hint = "Leave it out." if name in Options.model_fields else suggest(name, flags)
            raise InputError(f"fit {kind} has no option --{name.replace('_', '-')}. {hint}")
    try:
        return Options.read(chosen)
    except InputError as error:
        raise InputError(re.sub(r"(?m)^\w+", lambda name: "--" + name[0].replace("_", "-"), str(error))) from None
