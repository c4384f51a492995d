"""`validate`: exact and simulated measures side by side, with a verdict."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.brief import Brief, Table
from cbmlab.output.overview import main_measures
from cbmlab.output.result import Result
from cbmlab.output.safety import safety_contents, safety_lead
from cbmlab.output.terms import listed
from cbmlab.output.wording import sentence
from cbmlab.tasks.simulate.task import Simulation, cut_up, run_simulation
from cbmlab.tasks.simulators import require_one_scale, simulator_of
from cbmlab.tasks.solve import Solution, solve
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.core.measures import in_period
from sim.estimating.agreement import FALSE_ALARM_RATE, RESOLUTION, Check, Verdict, check_measures, overall_verdict
from sim.estimating.estimate import Estimate
from sim.estimating.life_checks import SHARE, check_lives
from sim.model.long_run import horizon_of
from sim.model.periods import in_time_units
from sim.model.safety import SAFETY_MEASURES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_BY_PERIOD = ("total_cost", "failures", "jobs", "spares_used", "crew_hours", "downtime", "production")
_VERDICTS = {
    "agree": "The simulation confirms the exact solution.",
    "disagree": "The simulation contradicts the exact solution, so rely on neither until the cause is known.",
    "inconclusive": "Nothing disagrees, but the simulation was too short to confirm the main figures.",
}


@dataclass(frozen=True)
class Validation(Result):
    """A verdict on each measure that both sides give, and on the whole."""

    verdict: Verdict
    checks: Mapping[str, Check]
    false_alarm_rate: float
    solution: Solution
    simulation: Simulation
    notes: tuple[str, ...] = ()
    is_own_solution: bool = field(default=True, repr=False)

    @property
    def agree(self) -> bool | None:
        """Whether the two agree, or None if the run was too short to tell."""
        return None if self.verdict == "inconclusive" else self.verdict == "agree"

    @property
    def passed(self) -> bool:
        return self.verdict != "disagree"

    @property
    def headline(self) -> str:
        counts = Counter(check.verdict for check in self.checks.values())
        tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
        simulation = self.simulation
        return safety_lead(self._leader.measures, simulated=self._leader is simulation) + (
            f"Verdict: {self.verdict} (measures: {tally}).\n"
            f"Exact: {self.solution.method}. Simulated: {simulation.replications:,} replications "
            f"{simulation.run.describe()}, on the {simulation.method} engine, seed {simulation.seed}.\n"
            f"The intervals hold together: if both sides are right, a false alarm has a chance of "
            f"{100 * self.false_alarm_rate:g}% at most."
        )

    @property
    def _leader(self) -> Solution | Simulation:
        """The side that gives a safety function's bands: the exact one, unless it is in doubt or another model's."""
        return self.solution if self.passed and self.is_own_solution else self.simulation

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame.from_dict(self._rows(), orient="index").rename_axis("measure")
        return frame.astype({"low": float, "high": float})

    def brief(self) -> Brief:
        simulation = self.simulation
        verdicts = [check.verdict for check in self.checks.values()]
        tally = listed(f"{verdicts.count(each):,} {each}" for each in _VERDICTS if each in verdicts)
        lead = safety_lead(self._leader.measures, simulated=self._leader is simulation)
        answer = f"{lead}Verdict: {self.verdict}. {_VERDICTS[self.verdict]} Of the measures tested, {tally}."
        how = (
            f"Exact, by: {self.solution.method}. {simulation.how}\n"
            f"The intervals hold together: a false alarm has a chance of {100 * self.false_alarm_rate:g}% at most."
        )
        return Brief(answer, [checks_table(self)], how)

    def plot(self) -> "Figure":
        """Draw each simulated interval relative to its exact value."""
        from cbmlab.tasks.validate.figures import validation_figure

        return validation_figure(self.checks, self.terms)

    def _rows(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "exact": check.exact,
                "simulated": check.simulated.value,
                "low": check.simulated.low,
                "high": check.simulated.high,
                "verdict": check.verdict,
            }
            for name, check in self.checks.items()
        }

    def _contents(self) -> dict[str, Any]:
        verdicts = {"agree": self.agree, "verdict": self.verdict, "false_alarm_rate": self.false_alarm_rate}
        safety = safety_contents(self._leader.measures, simulated=self._leader is self.simulation)
        return (
            verdicts
            | self.simulation.to_dict()
            | safety
            | {"exact_method": self.solution.method, "checks": self._rows()}
        )


def checks_table(validation: Validation) -> Table:
    """Return each measure that disagrees, and then the main ones."""
    checks = validation.checks
    main = main_measures({name: Estimate(check.exact) for name, check in checks.items()})
    rows = []
    for name in dict.fromkeys([*(name for name in checks if checks[name].verdict == "disagree"), *main]):
        check, quantity = checks[name], validation.terms.measure(name, checks[name].exact)
        simulated = quantity.figures(check.simulated)
        exact = quantity.figures(check.exact).value
        rows.append([sentence(quantity.heading), exact, simulated.value, simulated.interval, check.verdict])
    return Table(["Measure", "Exact", "Simulated", "Interval", "Verdict"], rows)


def validate(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    against: ModelLike | None = None,
    horizon: float | str | None = None,
    period: float | str | None = None,
    replications: int | None = None,
    precision: float | None = None,
    estimator: str = "auto",
    seed: int = 1,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Validation:
    """Simulate a model and test it against its exact solution, or against that of the model `against`.

    A measure agrees if its exact value lies in an interval that is narrow enough to mean something. With `period`,
    the main totals of each period are tested too.
    """
    if not 1e-9 <= false_alarm_rate < 1:
        raise InputError(f"false_alarm_rate is {false_alarm_rate:g}; it must lie between 1e-9 and 1.")
    study = load(model, parameters)
    solved = study if against is None else load(against)
    require_one_scale([study, solved])
    with naming(study.name):
        end = in_time_units(study.model, "horizon", horizon)
        span = horizon_of(study.model, end)  # for both, whatever the other model's own is
    solution = solve(solved, horizon=span, period=period)
    with naming(study.name):
        simulator = cut_up(study, simulator_of(study, end), period)
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    simulation, tally = run_simulation(study, simulator, seed, replications, precision, options, estimator=estimator)
    exact = {name: estimate.value for name, estimate in solution.measures.items()}
    for number, each in enumerate(solution.periods):
        exact |= {in_period(name, number): each.measures[name].value for name in _BY_PERIOD if name in each.measures}
    lives, unchecked = check_lives(
        study.model, exact, seed, simulation.method, SHARE * false_alarm_rate, from_new=solution.horizon is None
    )
    checks = check_measures(exact, tally.ratios(), false_alarm_rate * (1 - SHARE * bool(lives))) | lives
    checks = {name: checks[name] for name in SAFETY_MEASURES if name in checks} | checks
    if not checks:
        raise InputError(f"{study.name}: shares no measure with the model that it is held against.")
    notes = [*solution.notes, *simulation.notes, *unchecked]
    if any(check.verdict == "inconclusive" for check in checks.values()):
        notes.append(
            f"A measure is inconclusive where the run was too short to show an error of {RESOLUTION:.0%}. "
            "More replications would settle it."
        )
    return Validation(
        overall_verdict(checks),
        checks,
        false_alarm_rate,
        solution,
        simulation,
        tuple(notes),
        against is None,
        terms=simulation.terms,
    )
