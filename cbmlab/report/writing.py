"""`report`, and what it returns."""

import html
import os
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cbmlab
from analytic.errors import InputError
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.files.safe_io import write_text
from cbmlab.output.brief import Brief, Table
from cbmlab.output.export import ENDINGS, check_destination
from cbmlab.output.frames import measures_frame
from cbmlab.output.overview import measures_table
from cbmlab.output.result import Result
from cbmlab.output.terms import Terms
from cbmlab.report.answer import system_answer
from cbmlab.report.evidence import check_section, repeat_section, sensitivity_section
from cbmlab.report.findings import Evaluation, Measures, evaluate, investigate
from cbmlab.report.page import Answer, Section, render
from cbmlab.report.plans import choose, following, plan_answer, plan_sections
from cbmlab.report.settings import Settings
from cbmlab.report.system import system_sections
from cbmlab.tasks.policy.left_on_the_table import left_on_the_table
from cbmlab.tasks.sensitivity.inputs import inputs_of
from cbmlab.tasks.sensitivity.task import Sensitivity, exact_sensitivity
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.estimating.estimate import Estimate
from sim.estimating.montecarlo import check_request
from sim.model.periods import in_time_units
from sim.model.selective import Schedule, Selective
from sim.model.study import Study

if TYPE_CHECKING:
    import pandas as pd

_PAGE_ENDINGS = (".html", ".htm")


@dataclass(frozen=True, kw_only=True)
class Report(Result):
    """A page, and its main figures as data."""

    html: str = field(repr=False)
    answer: str
    decision: Mapping[str, Any]
    measures: Mapping[str, Estimate] = field(repr=False)
    saving: Estimate | None
    """By how much the goal's measure is better than under the present policy. A plan has none."""
    feasible: bool
    agree: bool | None
    """Whether simulation and exact solution agree; None if there is no exact one, or the run was too short."""
    sensitivity: Sensitivity | None = field(repr=False)
    seed: int
    seconds: float
    notes: tuple[str, ...] = ()
    what_to_do: Table | None = field(default=None, repr=False, compare=False)
    """The page's table of decisions, or of jobs."""

    @property
    def headline(self) -> str:
        return self.answer

    @property
    def passed(self) -> bool:
        return self.feasible and self.agree is not False

    def brief(self) -> Brief:
        table = self.what_to_do or Table([], [])
        rows = [[cell.partition("\n")[0] for cell in row] for row in table.rows]
        headings = [heading.partition(",")[0] for heading in table.headings]
        decisions = replace(table, headings=headings, rows=rows)
        return Brief(self.answer, [measures_table(self.measures, self.terms), decisions])

    def to_frame(self) -> "pd.DataFrame":
        return measures_frame(self.measures)

    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        chosen = {name: ", ".join(each) if isinstance(each, list) else each for name, each in self.decision.items()}
        decision = pd.Series(chosen, dtype=object).infer_objects().rename_axis("decision").to_frame("value")
        return {
            "measures": measures_frame({k: v for k, v in self.measures.items() if "." not in k}),
            "decision": decision,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page, or its figures as CSV, Excel or JSON, as the file's ending says."""
        check_destination(Path(path), (*_PAGE_ENDINGS, *ENDINGS))
        if Path(path).suffix.lower() in _PAGE_ENDINGS:
            write_text(Path(path), self.html)
        else:
            super().save(path)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and the notebook's apart.
        look = "width: 100%; height: 40rem; border: 1px solid #ccc"
        return f'<iframe sandbox title="Report" style="{look}" srcdoc="{html.escape(self.html)}"></iframe>'

    def _contents(self) -> dict[str, Any]:
        own = ("answer", "decision", "measures", "saving", "feasible", "agree", "seed", "seconds")
        found = self.sensitivity
        inputs = found and vars(found) | {"influences": [vars(each) for each in found.influences]}
        return {key: getattr(self, key) for key in own} | {"sensitivity": inputs}


@dataclass(frozen=True)
class _Draft:
    """What the report on either kind of model comes to."""

    answer: Answer
    sections: list[Section]
    evaluation: Evaluation
    sensitivity: Sensitivity | None
    measures: Measures
    decision: Mapping[str, Any]
    feasible: bool
    saving: Estimate | None = None


def report(
    model: ModelLike,
    output: str | os.PathLike[str] | None = None,
    *,
    parameters: Parameters = None,
    hold: Collection[str] = (),
    horizon: float | str | None = None,
    seed: int = 1,
    replications: int | None = None,
    precision: float | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Report:
    """Optimise or plan, check the result, and make one HTML page of it, which is written to `output` if given.

    `parameters` change the present policy, and `hold` keeps decisions at their present values. `replications` and
    `precision` apply to the search and the check; the curves and the inputs have a bounded budget of their own.
    """
    check_request(seed, replications, precision)
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    if output is not None:
        check_destination(Path(output), _PAGE_ENDINGS)
    study, began = load(model, parameters), time.perf_counter()
    held = (hold,) if isinstance(hold, str) else tuple(hold)
    with naming(study.name):
        horizon = in_time_units(study.model, "horizon", horizon)
    settings = Settings(parameters or {}, held, horizon, seed, replications, precision, options)
    if isinstance(study.model, Selective | Schedule):
        draft = _on_a_plan(study, study.model, settings)
    else:
        draft = _on_a_system(study, settings)
    validation = draft.evaluation.validation
    if validation and not validation.passed:
        cautions = ["The simulation disagrees with the exact solution.", *draft.answer.cautions]
        draft = replace(draft, answer=replace(draft.answer, cautions=cautions, good=False))
    result = Report(
        html=_page(study, draft, settings),
        answer=f"{draft.answer.verdict} {draft.answer.explanation}",
        decision=draft.decision,
        measures=draft.measures,
        saving=draft.saving,
        feasible=draft.feasible,
        agree=validation.agree if validation else None,
        sensitivity=draft.sensitivity,
        seed=seed,
        seconds=time.perf_counter() - began,
        notes=tuple(draft.answer.cautions),
        what_to_do=draft.answer.table,
        terms=Terms.of(study),
    )
    if output is not None:
        result.save(output)
    return result


def _on_a_system(study: Study, settings: Settings) -> _Draft:
    found = investigate(study, settings)
    optimum = found.optimum
    outcome = (optimum.decision, optimum.feasible, optimum.saving) if optimum else ({}, True, None)
    answer, sections = system_answer(found), system_sections(found)
    if room := left_on_the_table(load(study, optimum.decision if optimum else None), found.measures, settings.horizon):
        answer = replace(answer, explanation=f"{answer.explanation} {room}")
    return _Draft(answer, sections, found.evaluation, found.sensitivity, found.measures, *outcome)


def _on_a_plan(study: Study, model: Selective | Schedule, settings: Settings) -> _Draft:
    if settings.hold or settings.horizon is not None:
        raise InputError(f"{study.name}: a plan has its own missions and choices; leave out hold and horizon.")
    choice = choose(study, model)
    best, fixed = choice.best, following(study, choice.best)
    evaluation = evaluate(fixed, settings)
    sensitivity = exact_sensitivity(
        fixed.model, inputs_of(fixed), "cost" if isinstance(model, Schedule) else "reliability"
    )
    answer = plan_answer(choice)
    return _Draft(
        answer, plan_sections(choice), evaluation, sensitivity, best.measures, best.decision, not choice.refusal
    )


def _page(study: Study, draft: _Draft, settings: Settings) -> str:
    model, terms = study.model, Terms.of(study)
    sections = [
        *draft.sections,
        sensitivity_section(draft.sensitivity, terms),
        check_section(draft.evaluation, terms, model),
        repeat_section(study, settings),
    ]
    return render(model.title or Path(study.name).name, model.description, draft.answer, sections, cbmlab.__version__)
