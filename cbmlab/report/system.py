"""The body of the report on a system or a state graph."""

from collections.abc import Mapping
from dataclasses import replace

from cbmlab.output.brief import Table
from cbmlab.output.overview import parts
from cbmlab.output.terms import Terms, listed
from cbmlab.output.wording import amount, counted, part_words, percent, sentence
from cbmlab.report.answer import policy_label
from cbmlab.report.blame import reconciled
from cbmlab.report.budget import budget_section
from cbmlab.report.drawings.curves import curves_figure
from cbmlab.report.drawings.history import history_figure, history_window
from cbmlab.report.equipment import equipment_section
from cbmlab.report.findings import Findings, Measures
from cbmlab.report.page import Block, Section, chart
from cbmlab.tasks.simulate.figures import COST_FAMILIES, TIME_FAMILIES, availability_figure, breakdown_figure
from sim.model.system import Model

_BY_TYPE = "type.system_downtime."
_LARGEST = {
    _BY_TYPE: "The type most to blame is {part}, for {share} of what units cause.",
    "cost_rate.": "The largest cost is {part}, at {share} of the total.",
    "cost.": "The largest cost is {part}, at {share} of the total.",
    "downtime.cause.": "The main cause of downtime is “{part}”, at {share} of it.",
    "downtime.component.": "The component most to blame is {part}, for {share}.",
    "state.": "The system spends {share} of its time in the state “{part}”.",
}
_ONLY = {"cost_rate.": "The only cost is {part}.", "downtime.cause.": "The only cause of downtime is “{part}”."}


def system_sections(findings: Findings) -> list[Section]:
    """Return the sections between the answer and its checks."""
    model, optimum = findings.model, findings.optimum
    policies = {policy_label(optimum): findings.measures}
    if optimum and optimum.decision != optimum.present:
        policies = {"present": optimum.present_measures} | policies
    times = dict(TIME_FAMILIES)
    if isinstance(model, Model) and len(model.components) == 1:
        del times["downtime.component."]
    if len(parts(findings.measures, _BY_TYPE)) > 1:  # of some hundred tags, none is to blame for much
        times.pop("downtime.component.", None)
    else:
        del times[_BY_TYPE]
    timed, remark = policies, ""
    if isinstance(model, Model):
        held = {label: reconciled(model, each) for label, each in policies.items()}
        timed, remark = {label: each for label, (each, _) in held.items()}, held[policy_label(optimum)][1]
    return [
        equipment_section(model, findings.measures),
        breakdown_section("Where the money goes", policies, COST_FAMILIES, findings.terms),
        breakdown_section("Where the time goes", timed, times, findings.terms, remark),
        budget_section(findings.evaluation.forecast, optimum is not None and optimum.by != "exact"),
        _over_the_horizon(findings),
        _history(findings),
        _decisions(findings),
    ]


def breakdown_section(
    title: str, policies: Mapping[str, Measures], families: Mapping[str, str], terms: Terms, remark: str = ""
) -> Section:
    """Return the parts of the last policy's measures, beside those of any other that has them."""
    measures = list(policies.values())[-1]
    found = {family: each for family in families if (each := parts(measures, family))}
    policies = {label: each for label, each in policies.items() if all(parts(each, family) for family in found)}
    summary = " ".join([*(_largest(family, each) for family, each in found.items()), remark]).strip()
    titles = {family: families[family] for family, each in found.items() if len(each) * len(policies) > 1}
    if not titles:  # a lone bar would say no more than the words
        return Section(title, [summary] if summary else [])
    return Section(title, [summary, chart(breakdown_figure(policies, titles, terms), "", f"Bar chart. {summary}")])


def _largest(family: str, found: Mapping[str, float]) -> str:
    name, value = next(iter(found.items()))
    if len(found) == 1 and family in _ONLY:
        return _ONLY[family].format(part=part_words(family, name))
    share = percent(abs(value) / sum(map(abs, found.values())), 2)
    return _LARGEST[family].format(part=part_words(family, name), share=share)


def _over_the_horizon(findings: Findings) -> Section:
    simulation, terms = findings.evaluation.simulation, findings.terms
    rows = [
        [sentence(terms.measure(name).heading), *(amount(name, value) for value in percentiles.values())]
        for name, percentiles in simulation.spread.items()
    ]
    blocks: list[Block] = []
    if rows:
        runs = counted(simulation.replications, "simulated run")
        blocks.append(f"A real system lives through the horizon only once. This is the spread of {runs}.")
        blocks.append(Table(["Measure", "1 in 10 lies below", "Median", "1 in 10 lies above"], rows))
    if means := (findings.evaluation.forecast or simulation).mean_availability:
        part = "year" if findings.evaluation.forecast else "tenth of the horizon"
        caption = f"The share of time that the system is up in each {part}, with its 95% interval."
        blocks.append(chart(availability_figure(means, terms), caption))
    return Section("How much luck matters", blocks)


def _history(findings: Findings) -> Section:
    model, label = findings.model, policy_label(findings.optimum)
    words = f"This is one simulated history under the {label} policy: an example, not a forecast."
    caption = "The state of the system over time."
    if not findings.trace.event.isin(("failure", "work starts", "stage entered", "state entered", "shock")).any():
        return Section("A sample history", ["In the first simulated run, nothing failed and no work was done."])
    if isinstance(model, Model):
        caption = "Failures and maintenance over time."
        if any(component.degradation for component in model.components.values()):
            caption += " Wear is drawn straight between the moments at which the simulation needed its level."
    run = findings.evaluation.simulation.run
    from_today = run.horizon is not None or run.warm_up > 0
    terms = findings.terms if from_today else replace(findings.terms, start=None)
    figure = history_figure(model, findings.trace, terms, from_today)
    return Section(
        "A sample history", [words, chart(figure, f"{caption} {history_window(model, findings.trace, terms)}")]
    )


def _decisions(findings: Findings) -> Section:
    optimum, curves, terms = findings.optimum, findings.curves, findings.terms
    title = "What each decision does"
    if not (optimum and curves):
        return Section(title, [])
    label, what = policy_label(optimum), terms.measure(optimum.goal.measure).words
    words = f"Where the curve is flat, a round figure near the {label} one does as well."
    if len(optimum.decision) > 1:
        words = f"Each panel moves one decision, and holds the others at their {label} values. {words}"
    labels = listed(terms.parameter(curve.axis.name).label for curve in curves)
    caption = f"{sentence(what)} against {labels}. Bars are 95% intervals."
    if len(curves) < len(optimum.decision):
        caption += f" {len(curves)} of the {len(optimum.decision)} decisions are shown."
    return Section(title, [words, chart(curves_figure(curves, optimum.goal.measure, terms, label), caption)])
