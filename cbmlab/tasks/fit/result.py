"""The result of a fit: its estimates, its rivals, its diagnostic plot and its model file."""

import dataclasses
import math
import os
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analytic.errors import InputError
from analytic.fitting.maximum import Maximum, NoFitError
from cbmlab.files.safe_io import write_text
from cbmlab.files.tables import Table
from cbmlab.files.tables.roles import columns_frame
from cbmlab.output.brief import Brief
from cbmlab.output.export import ENDINGS, check_destination
from cbmlab.output.frames import in_brief, read_as
from cbmlab.output.result import Result
from cbmlab.output.wording import counted, number, singular, with_unit
from cbmlab.tasks.fit.piece import Piece, model_text
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIT_ENDINGS = (".toml", *ENDINGS)
FEW_FAILURES = 10

_TIMES = ("scale", "scale_at_mean", "mean", "sd", "shift", "low", "mode", "high")


@dataclasses.dataclass(frozen=True)
class Candidate:
    """One of the models that were tried."""

    model: str
    parameters: Mapping[str, Estimate]
    log_likelihood: float
    aic: float

    @classmethod
    def of(cls, model: str, found: Maximum) -> "Candidate":
        """Describe a maximum of the likelihood."""
        estimates = {name: Estimate(value, *found.intervals[name]) for name, value in found.values.items()}
        return cls(model, estimates, found.log_likelihood, found.aic)


class Fitted(Result):
    """A result that can be saved as a model file too."""

    @property
    @abstractmethod
    def costs_needed(self) -> list[str]:
        """The options that must still be given for a model that can be optimised."""

    @abstractmethod
    def to_model(self) -> dict[str, Any]:
        """Return the plain data of the model file."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file (.toml), or the result as CSV, Excel or JSON."""
        check_destination(Path(path), FIT_ENDINGS)
        if Path(path).suffix.lower() == ".toml":
            write_text(Path(path), model_text(self.to_model(), self.costs_needed))
        else:
            super().save(path)


@dataclasses.dataclass(frozen=True)
class Fit(Fitted):
    """A fitted model. `candidates` holds every model that could be fitted, the best first."""

    kind: str
    model: str
    parameters: Mapping[str, Estimate]
    log_likelihood: float
    aic: float
    candidates: tuple[Candidate, ...]
    columns: Mapping[str, str]  # what was read as what
    unused_columns: tuple[str, ...]
    details: Mapping[str, Any]  # counts of the data, and what only this kind of fit finds
    summary: str
    _piece: Piece = dataclasses.field(repr=False, compare=False)
    _plotted: tuple[Any, ...] = dataclasses.field(repr=False, compare=False)  # the arguments of its kind's plot
    _extra_tables: Mapping[str, pd.DataFrame] = dataclasses.field(repr=False, compare=False)
    notes: tuple[str, ...] = ()
    left_out: Mapping[str, tuple[int, ...]] = dataclasses.field(default_factory=dict)  # impossible lines, by reason

    @property
    def headline(self) -> str:
        if "confidence" in self.details or math.isnan(self.aic):
            return self.summary
        return f"{self.summary} Log-likelihood {self.log_likelihood:.5f}, AIC {self.aic:.2f}; intervals are 95%."

    def brief(self) -> Brief:
        parameters = in_brief(self.to_frame().rename(index=self.with_unit))
        if "confidence" in self.details:  # the summary says what these bounds are
            parameters = dataclasses.replace(parameters, headings=["Parameter", "Value", "Bounds", ""])
        rows = [(each.model, f"{each.aic:.1f}", _brief(each.parameters, 3)) for each in self.candidates]
        tried = pd.DataFrame(rows if len(rows) > 1 else [], columns=["models tried", "AIC", "parameters"])
        extras = [in_brief(table, title) for title, table in {"": tried, **self._extra_tables}.items()]
        tables = [parameters, *(in_brief(table, title) for title, table in left_out_table(self.left_out).items())]
        tables += [dataclasses.replace(table, optional=True) for table in extras]
        return Brief(self.summary, tables, read_as(self.columns, self.unused_columns))

    def with_unit(self, parameter: str) -> str:
        """Return a parameter's name, with its unit if that is a time or one over a time."""
        unit, is_wear = self._piece.time_unit, self.kind == "degradation"
        if unit and parameter in _TIMES and not is_wear:
            return with_unit(parameter, unit)
        is_rate = parameter.startswith("rate") or (
            parameter in ("drift", "shape_rate") and "time_exponent" not in self.parameters
        )
        return f"{parameter} (per {singular(unit)})" if unit and is_rate else parameter

    def to_frame(self) -> pd.DataFrame:
        rows = {name: (estimate.value, estimate.low, estimate.high) for name, estimate in self.parameters.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "low", "high"]).rename_axis("parameter")

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"parameters": self.to_frame()}
        if len(self.candidates) > 1:
            rows = [(each.model, each.log_likelihood, each.aic, _brief(each.parameters)) for each in self.candidates]
            tables["models, best first"] = pd.DataFrame(rows, columns=["model", "log_likelihood", "aic", "parameters"])
        columns = columns_frame(self.columns, self.unused_columns)
        return {**tables, **self._extra_tables, "columns": columns, **left_out_table(self.left_out)}

    def _contents(self) -> dict[str, Any]:
        own = ("kind", "model", "parameters", "log_likelihood", "aic", "columns", "unused_columns")
        contents = {"method": "maximum likelihood"} | {name: getattr(self, name) for name in own}
        return {**contents, "time_unit": self._piece.time_unit, **self.details} | {
            "candidates": [vars(candidate) for candidate in self.candidates],
            "left_out": self.left_out,
        }

    @property
    def costs_needed(self) -> list[str]:
        """The options that must still be given for a model that can be optimised."""
        return self._piece.costs_needed

    @property
    def piece(self) -> Piece:
        """The fit as a part of a model file."""
        return self._piece

    def to_model(self) -> dict[str, Any]:
        """Return the fitted model, ready for `simulate`, `solve`, `optimize`, `propagate` and `advise`."""
        return self._piece.document(self.summary)

    def plot(self) -> "Figure":
        """Draw the fit against the data."""
        from cbmlab.tasks.fit.figures import PLOTS

        return PLOTS[self.kind](*self._plotted)


def rank(
    table: Table, models: Iterable[str], fit_one: Callable[[str], Maximum], remedy: str, contest: bool = False
) -> dict[str, Maximum]:
    """Fit each model and return the fits, best first. One that fails costs a note, unless all do.

    In a `contest`, a model that comes first only because a likelier rival has no maximum is refused too.
    """
    fits, reasons, reached = {}, {}, {}
    for model in models:
        try:
            fits[model] = fit_one(model)
        except NoFitError as error:
            reasons[model], reached[model] = str(error), error.aic
    if not fits:
        raise InputError(f"{table.source}: no {' or '.join(reasons)} fit: {next(iter(reasons.values()))}. {remedy}")
    best = min(fits, key=lambda model: fits[model].aic)
    margin = 2 if len(fits) > 1 else 0
    if contest and (rivals := [model for model in reached if reached[model] < fits[best].aic - margin]):
        raise InputError(
            f"{table.source}: no {' or '.join(rivals)} fit: {reasons[rivals[0]]}. That leaves {best}, which describes "
            f"the data worse, so it is not chosen. {remedy}"
        )
    for reason in dict.fromkeys(reasons.values()):
        table.note(f"no {' or '.join(model for model in reasons if reasons[model] == reason)} fit: {reason}.")
    return dict(sorted(fits.items(), key=lambda item: item[1].aic))


def report(
    kind: str,
    model: str,
    fits: Mapping[str, Maximum],
    table: Table,
    *,
    columns: Mapping[str, str],
    details: Mapping[str, Any],
    summary: str,
    piece: Piece,
    plotted: tuple[Any, ...],
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Fit:
    """Put a result together, with a note wherever the data say little."""
    candidates = {name: Candidate.of(name, found) for name, found in fits.items()}
    chosen, notes = candidates[model], list(table.notes)
    if 0 < details.get("failures", FEW_FAILURES) < FEW_FAILURES:
        notes.append(f"With {counted(details['failures'], 'failure')}, the estimates and their intervals are rough.")
    for parameter in fits[model].parameters:
        low, high = fits[model].intervals[parameter.name]
        if "confidence" in details or parameter.name in fits[model].held:
            continue
        if high - low == float("inf") or (parameter.scale == "log" and low * high == 0):
            notes.append(f"The data bound {parameter.name} on one side at most; do not base a decision on its value.")
    if held := [f"{name} at {value:g}" for name, value in fits[model].values.items() if name in fits[model].held]:
        notes.append(f"The result holds {' and '.join(held)}, and is no better than that assumption.")
    return Fit(
        kind=kind,
        **vars(chosen),
        candidates=tuple(candidates.values()),
        columns=dict(columns),
        unused_columns=tuple(name for name in table.columns if name not in {*columns.values(), *table.selectors}),
        details=details,
        summary=f"{table.reading.sentence} {summary}".lstrip(),
        _piece=piece,
        _plotted=plotted,
        _extra_tables=tables or {},
        notes=tuple(notes),
    )


def left_out_table(left_out: Mapping[str, tuple[int, ...]]) -> dict[str, pd.DataFrame]:
    """Return the table that lists the impossible rows, if there are any."""
    rows = [(len(lines), reason, ", ".join(map(str, lines))) for reason, lines in left_out.items()]
    return {"rows left out": pd.DataFrame(rows, columns=["rows", "because", "lines"])} if rows else {}


def _brief(parameters: Mapping[str, Estimate], digits: int = 7) -> str:
    return ", ".join(f"{name} {number(estimate.value, digits)}" for name, estimate in parameters.items())
