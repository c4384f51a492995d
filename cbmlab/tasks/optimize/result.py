"""What `optimize` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analytic.proportional_hazards import Iteration
from cbmlab.output.brief import Brief
from cbmlab.output.frames import by_topic, measures_frame
from cbmlab.output.overview import measures_table
from cbmlab.output.policies import decisions_table, gain_in_words, what_to_do
from cbmlab.output.result import Result
from cbmlab.output.rounding import cut_short
from cbmlab.output.terms import listed
from cbmlab.output.wording import percent, sentence
from cbmlab.tasks.optimize.trials import Decision, Rival, Trial
from sim.estimating.estimate import Estimate
from sim.model.study import Goal
from sim.search.ranking import broken_limits, goal_values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


AT_THE_TOP = "The figures are those at the top of the range searched; stopping altogether does at least as well."

_AT_BOUNDS = {1: " (at the bound)", 2: " (both at a bound)"}


@dataclass(frozen=True, kw_only=True)
class Optimum(Result):
    """The best policy found, how it compares with the present one, and how it was found."""

    goal: Goal
    decision: Decision
    at_bound: tuple[str, ...]
    measures: Mapping[str, Estimate]
    feasible: bool
    """False if no policy meets the limits; `decision` is then the one that comes nearest."""
    present: Decision
    present_measures: Mapping[str, Estimate]
    saving: Estimate | None
    """By how much the goal's measure is better than under the present policy."""
    by: str
    method: str
    """The exact method, or the engine."""
    algorithm: str
    horizon: float | None
    trials: tuple[Trial, ...] = field(repr=False)
    invalid: int = 0
    """How many candidates were left out because their model could not be built or evaluated."""
    unbounded: tuple[str, ...] = ()
    """The decisions for which inf, that is never, is at least as good as any value in the range."""
    proved: bool = False
    """Whether every policy in the ranges was solved exactly, so that none can be better."""
    estimator: str | None = field(default=None, kw_only=True)
    """Of the simulations, if there were any."""
    possible_gain: float | None = None
    """By simulation: the share of the goal's measure that a policy nearby might still gain, with 95% confidence."""
    rivals: tuple[Rival, ...] = ()
    iterations: tuple[Iteration, ...] = ()
    seed: int | None = None
    replications: int | None = None
    events: int | None = None
    seconds: float = 0.0
    by_tag: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)
    """The best and the present values of the decisions that are made for each tag or type of a register."""
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.feasible

    @property
    def headline(self) -> str:
        return f"{self._answer()} {self._how()}"

    @property
    def chosen(self) -> Decision:
        """What to do: the decision in the digits that the search supports, or inf where never acting is as good."""
        return {name: math.inf if name in self.unbounded else self._supported(name) for name in self.decision}

    def _supported(self, name: str) -> float:
        value, allowed = self.decision[name], self.goal.decisions[name]
        if self.by == "exact" or allowed.integer or name in self.at_bound or value == self.present[name]:
            return value
        return max(cut_short(value, 4 if self.goal.subject_to else 3), allowed.low)  # a limit leaves less room

    def brief(self) -> Brief:
        decisions = decisions_table(self.chosen, self.present, self.goal.decisions, self.terms)
        measures = measures_table(self.measures, self.terms, self.present_measures or None, "Best")
        return Brief(self._answer(), [decisions, measures], self._how())

    def _answer(self) -> str:
        lead = "Best policy" if self.feasible else f"No policy {self.shortcoming} the limits. The nearest"
        at_bound = len(self.at_bound) == len(self.decision) and not self.unbounded
        bound = _AT_BOUNDS.get(len(self.at_bound), " (each at a bound)") * at_bound
        goal = self.terms.measure(self.goal.measure, self.best)
        outcome = f"{sentence(goal.words)}: {goal.amount(self.best, with_interval=True)}.{self._against_present()}"
        action = what_to_do(self.chosen, self.present, self.terms)
        return f"{lead}: {action}{bound}.\n{outcome}" + f" {AT_THE_TOP}" * bool(self.unbounded)

    def _how(self) -> str:
        how = self.method if self.by == "exact" else f"simulation ({self.method} engine, seed {self.seed})"
        span = "" if self.horizon is None else f" {self.terms.span(self.horizon)}"
        tried = f"Policies tried: {len(self.trials):,}"
        return f"Method: {how}{span}. {tried}{self._evidence()}."

    @property
    def shortcoming(self) -> str:
        """What can be said of all policies and the limits, where the best is not feasible."""
        return "meets" if self.proved else "was found to meet" if self.by == "exact" else "was shown to meet"

    @property
    def best(self) -> Estimate:
        """The goal's measure under the best policy."""
        return self.measures.get(self.goal.measure, Estimate(0.0))

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (self.decision[name], self.present[name], allowed.low, allowed.high, name in self.at_bound)
            for name, allowed in self.goal.decisions.items()
        ]
        names = pd.Index(list(self.goal.decisions), name="decision")
        return pd.DataFrame(rows, names, ["best", "present", "low", "high", "at_bound"])

    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        measures = measures_frame(self.measures)
        measures["present"] = [float(self.present_measures.get(name, math.nan)) for name in self.measures]
        rivals = pd.DataFrame(
            [[*rival.decision.values(), *_columns(rival.difference)] for rival in self.rivals],
            columns=[*self.decision, "difference", "low", "high"],
        )
        iterations = pd.DataFrame(map(_iteration_row, self.iterations))
        iterations.index = pd.RangeIndex(1, len(iterations) + 1, name="iteration")
        extras = {"rivals that are not clearly worse": rivals, "iterations": iterations}
        extras |= {} if self.by_tag is None else {"decision by tag": self.by_tag}
        return {"decision": self.to_frame()} | {k: v for k, v in extras.items() if len(v)} | by_topic(measures)

    def plot(self) -> "Figure":
        """Draw the goal's measure against each decision, for every policy tried."""
        from cbmlab.tasks.optimize.figures import search_figure

        before = self.present_measures.get(self.goal.measure)
        present = None if before is None else Trial(self.present, before.value, True)
        best = Trial(self.decision, self.best.value, self.feasible)
        return search_figure(self.goal, self.trials, best, present, self.terms)

    def _evidence(self) -> str:
        if self.proved:
            return ", which is all of them, so the answer is proved"
        if self.possible_gain is not None:
            return f"; none nearby is likely to be over {percent(max(self.possible_gain, 1e-4), 2)} better"
        return "; the answer is the best of them, and is not proved"

    def _against_present(self) -> str:
        before = self.present_measures.get(self.goal.measure)
        if self.saving is None or before is None or self.decision == self.present:
            return ""
        broken = broken_limits(self.goal, goal_values(self.goal, self.present_measures))
        limits = f" The present policy breaks the limit on {listed(self.terms.measure(name).words for name in broken)}."
        word = "saving" if self.goal.minimize else "gain"
        return (
            limits * bool(broken) + " " + gain_in_words(self.goal.measure, self.saving, before.value, self.terms, word)
        )

    def _contents(self) -> dict[str, Any]:
        own = (
            "method",
            "estimator",
            "by",
            "algorithm",
            "decision",
            "at_bound",
            "unbounded",
            "feasible",
            "measures",
            "saving",
        )
        run = ("horizon", "seed", "replications", "events", "seconds", "invalid", "proved", "possible_gain")
        return {key: getattr(self, key) for key in (*own, *run)} | {
            "goal": self.goal.model_dump(exclude_none=True),
            "present": {"decision": self.present, "measures": self.present_measures},
            "rivals": [vars(rival) for rival in self.rivals],
            "iterations": [_iteration_row(step) | {"ages": step.ages} for step in self.iterations],
            "trials": [vars(trial) for trial in self.trials],
        }


def _columns(estimate: Estimate) -> tuple[float | None, ...]:
    return estimate.value, estimate.low, estimate.high


def _iteration_row(step: Iteration) -> dict[str, Any]:
    return {
        "control_limit": step.control_limit,
        "ages": ", ".join(f"{age:.7g}" for age in step.ages[:8]) + ", ..." * (len(step.ages) > 8),
        "failure_chance": step.cycle.failure_chance,
        "cycle_length": step.cycle.running_time,
        "cost_rate": step.cost_rate,
    }
