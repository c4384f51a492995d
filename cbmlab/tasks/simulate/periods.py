"""From the tally of a simulation to its periods."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cbmlab.output.budget import Period
from sim.core.measures import in_period
from sim.estimating.estimate import Estimate
from sim.estimating.montecarlo import default_replications
from sim.estimating.ratios import Tally, reported
from sim.model.budget import is_total
from sim.model.periods import spans_between
from sim.replications.simulator import Simulator

PERCENTILES = (10, 50, 90)

_ENOUGH_FOR_PERCENTILES, _MOST_EFFORT, _PYTHON_SLOWNESS = 400, 1e7, 10

Spread = Mapping[str, Mapping[str, float]]


def replications_for_percentiles(simulator: Simulator) -> int:
    """Return the default replications of a forecast, whose percentiles need more than a mean does."""
    affordable = int(_MOST_EFFORT / (_PYTHON_SLOWNESS if simulator.needs_python else 1) / simulator.effort)
    return max(default_replications(simulator), min(affordable // 10 * 10, _ENOUGH_FOR_PERCENTILES))


def spread_of(tally: Tally) -> Spread:
    """Return the percentiles over the replications, of the measures that keep them and were seen."""
    ratios = tally.ratios()
    return {
        name: dict(zip((f"p{each}" for each in PERCENTILES), np.percentile(values, PERCENTILES).tolist(), strict=True))
        for name, values in tally.kept_values().items()
        if ratios[name].support or ratios[name].measure.complement or ratios[name].measure.period is not None
    }


def by_period(tally: Tally, whole: Mapping[str, Estimate], spread: Spread) -> tuple[Period, ...]:
    """Return each period, with those of the horizon's measures that it has a value for."""
    ratios = tally.ratios()
    ends = sorted({measure.at_time or 0.0 for measure in tally.measures if measure.period is not None})
    if not ends or tally.simulator is None:
        return ()
    periods = []
    for number, span in enumerate(spans_between(tally.simulator.model, ends)):
        keys = {name: key for name in whole if (key := in_period(name, number)) in ratios}
        shown = {name: ratios[key] for name, key in keys.items()}
        shown = {name: replace(r, measure=replace(r.measure, at_time=None, always=True)) for name, r in shown.items()}
        percentiles = {name: spread[key] for name, key in keys.items() if key in spread}
        measures = reported(shown)
        totals = [
            name for name in measures if is_total(name) and name in shown and shown[name].measure.kind != "signed"
        ]
        measures = measures | {name: _part_of(whole[name], measures[name]) for name in totals}
        periods.append(Period(**vars(span), measures=measures, spread=percentiles))
    return tuple(periods)


def _part_of(whole: Estimate, part: Estimate) -> Estimate:
    """Bound a period's total by the horizon's, which has seen more of every event and so may be the surer."""
    if whole.high is None or part.high is None:
        return part
    return replace(part, high=max(min(part.high, whole.high), part.value))
