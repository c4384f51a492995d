"""The end of every report: why its figures can be trusted, what they rest on, and how to repeat them."""

import json
from pathlib import Path

import cbmlab
from cbmlab.output.brief import Table
from cbmlab.output.terms import Terms
from cbmlab.output.wording import counted, percent, sentence
from cbmlab.report.findings import Evaluation
from cbmlab.report.page import Block, Listing, Section, chart
from cbmlab.report.plain_words import in_plain_words
from cbmlab.report.settings import Settings
from cbmlab.tasks.sensitivity.figures import input_words, tornado_figure
from cbmlab.tasks.sensitivity.task import STEP, Sensitivity
from cbmlab.tasks.simulators import runs_in_words
from cbmlab.tasks.validate.figures import validation_figure
from cbmlab.tasks.validate.task import checks_table
from sim.model.spec import Header
from sim.model.study import Study

_MAX_MODEL_TEXT = 200_000
_VERDICTS = {
    "agree": "The two agree.",
    "disagree": "The two disagree, so do not rely on these figures until the cause is known.",
    "inconclusive": "Nothing disagrees, but the simulation was too short to confirm the main figures.",
}


def check_section(evaluation: Evaluation, terms: Terms, model: Header) -> Section:
    """Return the simulation beside the exact solution, or the reasons why there is none."""
    simulation, validation, title = evaluation.simulation, evaluation.validation, "Simulated against exact"
    if validation is None:
        words = (
            "No exact method covers this model, so every figure on this page comes from simulation. An interval "
            "shows the error of the simulation alone, and not that of the model's inputs."
        )
        return Section(title, [words, *_obstacles(in_plain_words(evaluation.obstacles, terms, model))])
    runs = runs_in_words(simulation.replications, simulation.run, terms, "run")
    words = (
        f"The figures were worked out in two independent ways. {_VERDICTS[validation.verdict]} "
        f"The exact method is: {validation.solution.method}. The simulation had {runs}."
    )
    verdicts = [check.verdict for check in validation.checks.values()]
    tally = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in _VERDICTS if verdict in verdicts)
    caption = (
        f"These are the main measures. In all: {tally}. If both ways are right, the chance that any interval "
        f"misses its exact value is {percent(validation.false_alarm_rate)} at most."
    )
    picture = chart(
        validation_figure(validation.checks, terms), caption, f"Simulated intervals and exact values. {caption}"
    )
    table = checks_table(validation)
    notes = [in_plain_words(note, terms, model) for note in simulation.notes if note not in validation.solution.notes]
    return Section(title, [words, table if table.rows else "", picture, *notes])


def _obstacles(message: str) -> list[Block]:
    """Turn the refusal of `solve`, which has a line for each reason, into a table."""
    rows = [line.partition("- ")[2].split(": ", 1) for line in message.splitlines()[1:]]
    if not rows or any(len(row) != 2 for row in rows):
        return [sentence(message)]
    return [Table(["Exact methods", "What is in their way"], [[sentence(method), why] for method, why in rows], 2)]


def sensitivity_section(sensitivity: Sensitivity | None, terms: Terms) -> Section:
    """Return the inputs that are most worth measuring well."""
    title = "Which inputs matter most"
    if sensitivity is None or not sensitivity.influences or not sensitivity.base:
        return Section(title, [])
    first, what = sensitivity.influences[0], terms.measure(sensitivity.measure).words
    words = (
        f"{'Of the inputs tried, the' if sensitivity.left_out else 'The'} result depends most on "
        f"“{input_words(first, terms)}”: "
        f"an error of {STEP:.0%} in it changes the {what} by up to {percent(first.size / abs(sensitivity.base), 2)}. "
        "The inputs at the top are those most worth getting right."
    )
    how = "exactly"
    if sensitivity.replications:
        how = f"by {sensitivity.replications:,} paired runs on the same random numbers; lines are 95% intervals"
    varied = counted(sensitivity.varied, "input")
    caption = f"The strongest of {varied}, each changed alone with the decisions held, and evaluated {how}."
    if sensitivity.left_out:
        caption += f" To bound the computing time, {sensitivity.left_out:,} more went untried."
    return Section(title, [words, chart(tornado_figure(sensitivity, terms), caption, f"Bar chart. {words}")])


def repeat_section(study: Study, settings: Settings) -> Section:
    """Return the model, the seed, the settings and the version."""
    made = f"This page was made by cbmlab {cbmlab.__version__}, with the seed {settings.seed}."
    # A path would tell the page's readers about the writer's machine, and be of no use on theirs.
    source, text = Path(study.name).name, study.text
    if not text:
        source, text = "MODEL", json.dumps(json.loads(study.model.describe()), indent=1, ensure_ascii=False)
        how = "The model was built in Python, and is listed below as data. The settings were those of this command."
    elif Path(source).suffix:
        how = f"Save the model below as {source}, with any files that it names, and run this command."
    else:
        how = "This command makes it again, from the model below."
    blocks: list[Block] = [f"{made} {how}", Listing(settings.command(source)), Listing(text[:_MAX_MODEL_TEXT].rstrip())]
    if len(text) > _MAX_MODEL_TEXT:
        blocks.append(f"The model is cut here, after {_MAX_MODEL_TEXT:,} of its {len(text):,} characters.")
    return Section("To repeat this report", blocks)
