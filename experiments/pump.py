"""Kumar, Jain and Gandhi (2018): a pump with three stages of wear, as a semi-Markov process."""

from math import inf

import numpy as np
import pandas as pd
from drawing import draw_estimates, panels
from harness import Record, main
from measuring import both, simulated, solved

import cbmlab
from analytic.semi_markov import Clock, SemiMarkov

TABLE_5 = {"minimal_2": 0.5, "major_2": 0.3, "minimal_3": 0.15, "imperfect_3": 0.3, "major_3": 0.5}
ROUNDED = "The paper cuts the chance of wear off at five decimals, and takes that of inspection as the rest."
MISSOLVED = "The paper's solution rounds its kernel, and sends imperfect work back to stage 3 instead of 2."

# The printed mean sojourn (Table 6), embedded probability (Table 2) and share of time (Table 3).
STATES = {
    "stage 1": (237.84, 0.4579649417, 0.9694212251),
    "stage 2": (167.31, 0.0156699944, 0.0233338358),
    "stage 3": (95.77, 0.0000583264, 0.0000497153),
    "failure": (8.22, 0.0037367736, 0.0002733783),
    "inspection 1": (None, 0.4495383868, 0.0040009413),
    "inspection 2": (None, 0.0155358593, 0.0002765417),
    "inspection 3": (None, 0.0000580470, 0.0000015499),
    "minimal_1": (4.41, 0.0449538387, 0.0017644151),
    "minimal_2": (6.89, 0.0077679296, 0.0004763431),
    "minimal_3": (11.97, 0.0000087070, 0.0000009276),
    "imperfect_3": (12.24, 0.000174141, 0.0000018970),
    "major_2": (9.53, 0.0046607578, 0.0003953164),
    "major_3": (15.15, 0.0000290235, 0.0000039134),
}
# The printed kernel (Table 5), and the reference.
JUMPS = {
    ("stage 1", "stage 2"): (0.01047, 0.01048143),
    ("stage 1", "failure"): (0.00793, 0.00792813),
    ("stage 1", "inspection 1"): (0.98160, 0.98159044),
    ("stage 2", "stage 3"): (0.00187, None),
    ("stage 2", "failure"): (0.00669, None),
    ("stage 2", "inspection 2"): (0.99144, None),
    ("stage 3", "failure"): (0.00479, None),
    ("stage 3", "inspection 3"): (0.99521, None),
}
SOJOURNS = {"stage 1": 237.843979, "stage 2": 167.310627, "stage 3": 95.769968}


def run(record: Record) -> None:
    """The pump of Kumar, Jain and Gandhi (2018): Tables 2, 3, 5 and 6, and the best intervals."""
    _kernel_and_sojourns(record)
    _probabilities(record)
    _availability(record, "Table 1", {}, paper=0.9971375783, digit=1e-10, reference=0.9971387891)
    _availability(record, "Table 5", TABLE_5, paper=0.9970838, digit=1e-7, reference=0.9970832540)
    _best_intervals(record)
    _clocks_that_resume(record)


def _diagram(parameters: dict[str, float]) -> SemiMarkov:
    """Return the paper's Figure 2, with the laws and chances of the example."""
    pump = cbmlab.load("pump", parameters).model.components["pump"]
    inspection = pump.inspection
    clocks = [Clock("failure", pump.corrective.duration, {"stage 1": 1})]
    for index, stage in enumerate(pump.stages):
        here, inspected, chances = f"stage {index + 1}", f"inspection {index + 1}", dict(inspection.chances[index])
        nothing = chances.pop("nothing")
        clocks += [
            Clock(here, stage.time, {f"stage {min(index + 2, 3)}": 1}),
            Clock(here, stage.failure, {"failure": 1}),
            Clock(here, inspection.interval[index], {inspected: 1}),
            Clock(inspected, inspection.duration[index], {here: nothing, **chances}),
        ]
        for name in chances:
            work = pump.work[name]
            clocks.append(Clock(name, work.duration, {f"stage {work.effect.stage_after(index) + 1}": 1}))
    return SemiMarkov(STATES, clocks)


def _kernel(process: SemiMarkov) -> pd.DataFrame:
    return pd.DataFrame(process.kernel().toarray(), list(STATES), list(STATES))


def _as_the_paper_solved_it(process: SemiMarkov) -> SemiMarkov:
    """Return the process with the paper's rounding and its one wrong arrow, to show that they explain its figures."""
    kernel = _kernel(process)
    for jump, (paper, _) in JUMPS.items():
        kernel.loc[jump] = paper
    kernel.loc["imperfect_3", ["stage 2", "stage 3"]] = 0.0, 1.0
    times = dict(zip(STATES, process.sojourn_times.round(2), strict=True))
    return SemiMarkov(STATES, [Clock(state, cbmlab.Fixed(times[state]), dict(row)) for state, row in kernel.iterrows()])


def _share_up(process: SemiMarkov) -> float:
    return float(process.time_probabilities[[state.startswith(("stage", "inspection")) for state in STATES]].sum())


def _kernel_and_sojourns(record: Record) -> None:
    process = _diagram(TABLE_5)
    kernel = _kernel(process)
    for (source, target), (paper, reference) in JUMPS.items():
        why = ROUNDED if abs(kernel.loc[source, target] - paper) > 5e-6 else ""
        label, chance = f"Table 5, {source} to {target}", kernel.loc[source, target]
        record.figure(label, paper=paper, exact=chance, reference=reference, tolerance=5e-9, why=why)

    for (state, (paper, _, _)), time in zip(STATES.items(), process.sojourn_times, strict=True):
        if paper is not None:
            reference, tolerance = (SOJOURNS[state], 5e-7) if state in SOJOURNS else (paper, 5e-3)
            record.figure(f"Table 6, {state}", paper=paper, exact=time, reference=reference, tolerance=tolerance)


def _probabilities(record: Record) -> None:
    process = _diagram(TABLE_5)
    tables = {
        "Table 2": (1, process.embedded_probabilities, 0.4579292398),
        "Table 3": (2, process.time_probabilities, 0.9693622301),
    }
    for table, (column, chances, first) in tables.items():
        for (state, printed), chance in zip(STATES.items(), chances, strict=True):
            label, reference = f"{table}, {state}", first if state == "stage 1" else None
            why = MISSOLVED + " A zero is also missing in print." * (label == "Table 2, imperfect_3")
            record.figure(label, paper=printed[column], exact=chance, reference=reference, tolerance=5e-11, why=why)
    worst = np.abs(_as_the_paper_solved_it(process).time_probabilities - [row[2] for row in STATES.values()]).max()
    record.finding("The paper's rounding and wrong arrow give its Table 3 to nine decimals", worst < 5e-10)


def _availability(
    record: Record, table: str, chances: dict[str, float], *, paper: float, digit: float, reference: float
) -> None:
    label, process = f"Availability, {table} chances", _diagram(chances)
    found = both("pump", "availability", **chances)
    record.figure(label, paper=paper, **found, reference=reference, tolerance=5e-11, why=MISSOLVED)
    record.figure(f"{label}, from the 13 states", exact=_share_up(process), reference=reference, tolerance=5e-11)
    mistaken = _share_up(_as_the_paper_solved_it(process))
    record.figure(f"{label}, as the paper solved it", paper=paper, exact=mistaken, reference=paper, tolerance=digit / 2)


def _every(interval: float) -> dict[str, float]:
    return {f"interval_{stage}": interval for stage in (1, 2, 3)}


def _best_intervals(record: Record) -> None:
    found = both("pump", "availability", interval_1=9650, interval_2=9600, interval_3=9520)
    why = "Neither set of chances gives the printed figure, and the point is no optimum."
    label = "Availability at intervals 9650, 9600, 9520"
    record.figure(label, paper=0.999446816, **found, reference=0.9994761258, tolerance=5e-11, why=why)

    searches = {}
    for algorithm in ("default", "genetic"):
        best = cbmlab.optimize("pump", algorithm=algorithm)
        label = f"Best availability up to 10,000 hours, {algorithm} search"
        record.figure(label, exact=best.best.value, reference=0.9994845, tolerance=5e-8)
        record.finding(f"Every interval is at its bound, {algorithm} search", best.decision == _every(10_000))
        searches[algorithm] = {**best.decision, "availability": best.best.value, "policies tried": len(best.trials)}
        record.plot(f"{algorithm} search", best.plot())
    record.table("Searches", pd.DataFrame.from_dict(searches, orient="index"))

    found = both("pump", "availability", **_every(inf))
    why = "Wear hardly raises the failure rate, so inspecting never pays."
    record.figure("Availability, never inspected", **found, reference=0.9996624, tolerance=5e-8, why=why)


def _clocks_that_resume(record: Record) -> None:
    """The paper's inspections undo ageing by restarting the wear clock, and its wear puts off the next inspection."""
    restarted = cbmlab.solve("pump").measures
    validation = cbmlab.validate("pump", parameters={"clocks": "resume"}, replications=1000)
    resumed, estimates = validation.solution.measures, validation.simulation.measures
    for name in ("availability", "cost_rate", "stage.pump.2", "stage.pump.3"):
        why = f"With the paper's restarting clocks it is {restarted[name].value:.6g}."
        record.figure(f"Clocks that resume: {name}", exact=resumed[name].value, simulated=estimates[name], why=why)
    flatters = restarted["availability"].value > resumed["availability"].value
    record.finding("Restarting the clocks flatters the availability", flatters)

    figure, row = panels("interval in every stage (hours)", "unavailability", "share of time in stage 2")
    curve, marked = np.geomspace(100, 10_000, 30), (100, 300, 1000, 3000, 10_000)
    for axes, name in zip(row, ("unavailability", "stage.pump.2"), strict=True):
        for clocks, style in (("restart", "C0o"), ("resume", "C1s")):
            exact = [solved("pump", name, clocks=clocks, **_every(each)) for each in curve]
            axes.semilogx(curve, exact, style[:2], label=f"clocks {clocks}, exact")
            points = {each: simulated("pump", name, clocks=clocks, **_every(each)) for each in marked}
            draw_estimates(axes, points, f"clocks {clocks}, simulated", style)
    row[0].legend()
    record.plot("Clocks", figure)


if __name__ == "__main__":
    main(run)
