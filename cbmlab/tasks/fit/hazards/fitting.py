"""cbmlab fit hazards: a Weibull hazard that covariates scale, and how the covariates move."""

import dataclasses
import math
from typing import Any

import pandas as pd

from analytic.distributions import Weibull
from analytic.errors import InputError
from analytic.fitting.hazards import fit_hazards, scale_at_zero
from analytic.fitting.maximum import Maximum
from cbmlab.files.tables import TableLike
from cbmlab.tasks.fit.bands import example_edges
from cbmlab.tasks.fit.hazards.covariates import Chain, read_chain
from cbmlab.tasks.fit.hazards.reading import Monitored, read_spells
from cbmlab.tasks.fit.life.fitting import lives_in_words, replacement_policy
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, Policy, identifier, search
from cbmlab.tasks.fit.result import Fit, rank, report
from sim.estimating.estimate import Estimate

OPTIONS = "event entry count value failed readings shift bands interval inspection_cost"
_MODEL = "Weibull proportional hazards"


def fit(data: TableLike, options: Options) -> Fit:
    """Fit the hazard to the readings themselves; bands serve only the transition matrix."""
    roles = options.roles(data)
    monitored = read_spells(roles, options)
    spells, table = monitored.spells, roles.table
    failures, units = (
        int(spells.count @ spells.failed),
        int(pd.Series(spells.count).groupby(monitored.unit).first().sum()),
    )
    if not failures:
        raise InputError(f"{table.source}: no unit failed, so no hazard can be fitted; check --event and --failed.")
    if not monitored.changing and options.given("bands", "interval", "inspection_cost"):
        raise InputError("--bands, --interval and --inspection-cost need covariates that are read more than once.")
    time_unit = options.unit_of(table, roles.chosen["time"])
    table.reading.sentence = lives_in_words(failures, units, float(spells.end.max()), time_unit)
    coefficients = _coefficient_names(monitored.names)
    remedy = "Add failures, or choose fewer covariates with --value."
    fits = rank(table, [_MODEL], lambda _: fit_hazards(spells, coefficients), remedy)
    found = fits[_MODEL]
    means = dict(zip(monitored.names, spells.centre.tolist(), strict=True))
    details: dict[str, Any] = {"units": units, "failures": failures, "covariate_means": means}
    tables = {"covariates": pd.DataFrame({"covariate": list(means), "mean": list(means.values())})}
    chain = read_chain(monitored, found, options, table) if options.bands else None
    if chain:
        details |= {"states": chain.names, "interval": chain.interval, "transitions": chain.transitions}
        tables[f"transitions in {chain.interval:g}"] = _transitions_frame(chain)
    result = report(
        "hazards",
        _MODEL,
        fits,
        table,
        columns=monitored.columns,
        details=details,
        summary=f"{_MODEL}, in {', '.join(monitored.names)}.",
        piece=_piece(options, found, monitored, chain, time_unit),
        plotted=(spells, found),
        tables=tables,
    )
    if (at_zero := scale_at_zero(found, spells.centre)) is None:
        return result
    parameters = {"shape": result.parameters["shape"], "scale": Estimate(*at_zero), **result.parameters}
    return dataclasses.replace(result, parameters=parameters)


def _coefficient_names(covariates: list[str]) -> list[str]:
    names = [identifier(name).lstrip("_") for name in covariates]
    distinct = len(set(names)) == len(names) and all(names)
    return [f"coefficient_{name if distinct else number}" for number, name in enumerate(names, start=1)]


def _transitions_frame(chain: Chain) -> pd.DataFrame:
    numbers = range(1, len(chain.bands) + 1)
    index = pd.MultiIndex.from_arrays([numbers, chain.names], names=["state", "bands"])
    return pd.DataFrame(chain.transitions, index=index, columns=[f"to {number}" for number in numbers])


def _piece(options: Options, found: Maximum, monitored: Monitored, chain: Chain | None, time_unit: str | None) -> Piece:
    if chain is not None:
        return _monitored_piece(options, found, monitored, chain, time_unit)
    if monitored.changing:
        example = f"{monitored.names[0]}={example_edges(monitored.spells.covariates[:, 0])}"
        return Piece(options, found, time_unit, obstacle=f"give the covariate's bands, as in --bands {example}")
    # Fixed covariates only rescale the life. Each becomes a parameter, at first its mean.
    shape, scale, *_ = found.values.values()
    means = dict(zip(list(found.values)[2:], (float(f"{mean:.9g}") for mean in monitored.spells.centre), strict=True))
    settings = {name.replace("coefficient", "covariate", 1): mean for name, mean in means.items()}
    terms = [f"${name} * (${setting} - {settings[setting]!r})" for name, setting in zip(means, settings, strict=True)]
    rescaled = f"$scale_at_mean / {math.e!r} ^ (({' + '.join(terms)}) / $shape)"
    keys = {"life": {"distribution": "weibull", "shape": "$shape", "scale": rescaled}}
    policy = replacement_policy(Weibull(shape=shape, scale=scale))
    return Piece(options, found, time_unit, keys, policy, settings, {"family": "weibull"})


def _monitored_piece(
    options: Options, found: Maximum, monitored: Monitored, chain: Chain, time_unit: str | None
) -> Piece:
    spells, coefficients = monitored.spells, list(found.values)[2:]
    values = [
        " + ".join(f"{offset:.9g} * ${name}" for name, offset in zip(coefficients, offsets, strict=True))
        for offsets in chain.typical - spells.centre
    ]
    values = [formula.replace("+ -", "- ") for formula in values]
    hazard = {"shape": "$shape", "scale": "$scale_at_mean", "interval": chain.interval}
    hazard |= {"covariate_values": values, "transitions": "$transitions"}
    # A hazard that may fall with age is highest when new, so a limit checked at all times would never let a unit run.
    preventive = {"control_limit": "$control_limit", "only_at_readings": found.intervals["shape"][0] < 1}
    keys = {"corrective": {"cost": "$failure_cost"}, "preventive": preventive | {"cost": "$preventive_cost"}}
    needs: tuple[str, ...] = ("failure_cost", "preventive_cost")
    if options.inspection_cost is not None:
        keys["hazard"], needs = hazard | {"reading_cost": "$inspection_cost"}, (*needs, "inspection_cost")
    # The best limit equals the least cost rate, which lies between those of planned and of failed renewals.
    frequency = float(spells.count @ spells.failed / (spells.count @ (spells.end - spells.start)))
    planned, failed = frequency * (options.preventive_cost or 1.0), frequency * (options.failure_cost or 1.0)
    policy = Policy(keys, {"control_limit": search(math.sqrt(planned * failed), planned / 10, 30 * failed)}, needs)
    record = {
        "family": "weibull",
        "counts": {"transitions": chain.counts.tolist()},
        "bands": {name: list(edges) for name, edges in chain.edges.items()},
        "state_bands": chain.bands,
    }
    settings = {"transitions": chain.transitions.tolist()}
    return Piece(options, found, time_unit, {"hazard": hazard}, policy, settings, record)
