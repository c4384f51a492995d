import math
import os
import re
import shlex
import shutil
import subprocess

import pytest
from command_line import default_output, run, run_json, screen_lines
from pages import Markup
from scipy import integrate, optimize

import cbmlab
from cbmlab.files.catalogue import example_names
from cbmlab.output.result import Result
from cbmlab.report import findings
from cbmlab.tasks.sensitivity import task as sensitivity

QUICK = {"replications": 8, "jobs": 1}
# The slowest searches are cut down to one decision or one number of missions.
SMALLER = {
    "wind-farm": {"hold": ("overhaul_at", "mechanics"), "horizon": 4000, "replications": 4},
    "wind-farm-access": {
        "hold": tuple(cbmlab.load("wind-farm-access").goal.decisions),
        "horizon": 4000,
        "replications": 4,
    },
    "process-plant": {"hold": tuple(cbmlab.load("process-plant").goal.decisions), "horizon": 2000, "replications": 4},
    "shock-erosion": {"hold": ("interval", "risk"), "replications": 4},
    "selective-schedule": {"parameters": {"missions": 3, "min_reliability": 0.8}},
}


def age_model(pm_age=900, **tables):
    part = {
        "life": {"distribution": "weibull", "shape": 2.5, "scale": 1000},
        "corrective": {"cost": 5},
        "preventive": {"at_age": "$pm_age", "cost": 1},
    }
    goal = {"minimize": "cost_rate", "pm_age": {"low": 50, "high": 2000}} | tables
    return {"time_unit": "hour", "parameters": {"pm_age": pm_age}, "components": {"part": part}, "optimize": goal}


def age_cost(age):
    def survival(t):
        return math.exp(-((t / 1000) ** 2.5))

    return (survival(age) + 5 * (1 - survival(age))) / integrate.quad(survival, 0, age)[0]


@pytest.mark.parametrize("name", example_names())
def test_every_example_has_a_page_that_stands_alone_and_each_result_behind_it_fits_a_screen(name, monkeypatch):
    results, remember = [], Result.__post_init__
    monkeypatch.setattr(Result, "__post_init__", lambda self: (remember(self), results.append(self)))
    monkeypatch.setattr(sensitivity, "MAX_EXACT_EFFORT", 0.3)
    if name == "process-plant":
        monkeypatch.setattr(sensitivity, "_MOST_SCREENED", 2)
    result = cbmlab.report(name, **QUICK | SMALLER.get(name, {}))
    assert {"Report", "Simulation"} <= {type(each).__name__ for each in results}
    assert [text for text in map(default_output, results) if screen_lines(text) > 40] == []
    page = Markup(result.html)
    prose = page.text.partition("To repeat this report")[0]
    assert (
        re.findall(r"\b(?:cost_rate|at_age|above_stage|order_up_to|failure_frequency|inf|components\.\w+)\b", prose)
        == []
    )
    assert {"The system", "Which inputs matter most", "Simulated against exact"} <= set(page.pieces)
    assert cbmlab.load(name).text.strip() in page.pieces
    assert f"cbmlab {cbmlab.__version__}, with the seed 1" in page.text
    assert not re.search(r"\b(nan|None)\b(?! (is|better))", page.text)
    assert len(page.all("svg")) >= 4
    assert all(picture["role"] == "img" and picture["aria-label"] for picture in page.all("svg"))
    assert not [tag for tag, _ in page.tags if tag in ("script", "link", "iframe", "img")]
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    links = {value for _, attributes in page.tags for key, value in attributes.items() if key.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert {link for link in links if not link.startswith("data:")} <= {f"#{each}" for each in ids}


def test_the_answer_gives_the_saving_of_the_age_replacement_formula():
    best = optimize.minimize_scalar(age_cost, bounds=(100, 1500), method="bounded")
    saving = age_cost(900) - best.fun
    result = cbmlab.report(age_model(), **QUICK)
    assert result.saving.value == pytest.approx(saving, rel=1e-6)
    assert result.answer.startswith(f"Do preventive work on part at an age of {best.x:.0f} hours, to cut")
    assert f"cut the cost by {100 * saving / age_cost(900):.0f}%" in result.answer
    assert f"a saving of {saving * 8760:.4g} a year" in result.answer
    assert {"PM age (hours)\npart: age for preventive work", "900", f"{best.x:.0f}"} <= set(Markup(result.html).pieces)


def test_where_never_is_best_the_page_says_to_stop_and_speaks_in_labels_and_currency():
    model = age_model() | {"currency": "CHF", "labels": {"pm_age": "age at overhaul"}}
    model["components"]["part"]["life"]["shape"] = 1
    result = cbmlab.report(model, **QUICK)
    prose = Markup(result.html).text.partition("To repeat this report")[0]
    assert result.answer.startswith("Stop preventive work on part, to cut the cost by")
    assert all(words in prose for words in ("Age at overhaul (hours)", "cost per hour (CHF)", "CHF a year"))
    assert "pm_age" not in prose


def test_a_saving_that_brings_more_failures_says_so():
    assert "a rise in system failures per year" in cbmlab.report(age_model(pm_age=100), **QUICK).notes[0]


def test_a_gain_of_a_hundredth_of_a_percent_is_no_reason_to_change():
    assert cbmlab.report(age_model(pm_age=500), **QUICK).answer.startswith("Keep the present policy")


def test_a_simulated_saving_has_its_interval_and_the_page_says_why_nothing_is_exact():
    result = cbmlab.report("shock-erosion", parameters={"max_repairs": 0}, **QUICK | SMALLER["shock-erosion"])
    low, high = map(float, re.search(r"95% interval ([\d.]+) to ([\d.]+)\)", result.answer).groups())
    assert (low, high) == pytest.approx((result.saving.low, result.saving.high), abs=0.1 * (high - low))
    assert result.agree is None
    assert {"What is in their way", "it needs one store, and there are none"} <= set(Markup(result.html).pieces)


def test_a_limit_that_the_present_policy_breaks_is_met_at_a_stated_loss():
    result = cbmlab.report(age_model(pm_age=500, subject_to={"failure_frequency": {"at_most": 1e-4}}), **QUICK)
    assert "the present policy breaks a limit" in result.answer
    assert "a loss of" in result.answer
    assert "breaks a limit" in Markup(result.html).pieces


def test_an_infeasible_goal_gets_a_page_about_the_nearest_policy():
    result = cbmlab.report(age_model(subject_to={"failure_frequency": {"at_most": 1e-9}}), **QUICK)
    assert (result.passed, result.decision) == (False, {"pm_age": 50})
    assert result.answer.startswith("No policy")
    assert "recommended" not in result.html.lower()


def test_an_infeasible_plan_is_written_and_exits_with_1(tmp_path):
    path = tmp_path / "plan.html"
    status, data = run_json("report", "selective-binary", "-o", path, "--set=min_reliability=0.99", "--replications=8")
    assert (status, data["feasible"]) == (1, False)
    assert "at least 99% required" in path.read_text("utf-8")


def test_a_disagreement_is_the_first_caution(monkeypatch):
    other = cbmlab.load("cold-standby", {"mean_repair": 30})
    monkeypatch.setattr(findings, "validate", lambda study, **given: cbmlab.validate(study, against=other, **given))
    result = cbmlab.report("cold-standby", replications=60, jobs=1)
    assert (result.agree, result.passed) == (False, False)
    assert "disagrees" in result.notes[0]


def test_a_model_built_in_python_without_costs_or_events_gets_a_page():
    model = cbmlab.Model(components={"beam": cbmlab.Component(life=cbmlab.Exponential(mean=1e9))}, horizon=10)
    text = Markup(cbmlab.report(model, **QUICK).html).text
    assert "built in Python" in text
    assert "nothing failed" in text
    assert "Where the money goes" not in text


def test_the_printed_command_makes_the_same_page_and_no_path_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = tmp_path / "my unit.toml"
    source.write_text(cbmlab.load("cold-standby").text)
    first = cbmlab.report(source, parameters={"mean_life": 70}, horizon=300, seed=5, checkpoint="kept", **QUICK)
    command = next(piece for piece in Markup(first.html).pieces if piece.startswith("cbmlab report"))
    assert run(*shlex.split(command)[1:])[0] == 0
    assert (tmp_path / "report.html").read_text("utf-8") == first.html
    assert str(tmp_path) not in first.html


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("pump", "-o", "report.pdf"), "the ending must be .html"),
        (("pump", "-o", "missing/report.html"), "does not exist"),
        (("pump", "-o", "report.html", "--hold", "interval"), 'Did you mean "interval_'),
        (("bridge", "-o", "report.html", "--hold", "demand"), "no [optimize] table"),
        (("selective-binary", "-o", "report.html", "--horizon", "5"), "leave out hold and horizon"),
    ],
)
def test_a_bad_request_is_refused_and_nothing_is_written(arguments, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, errors = run("report", *arguments)
    assert (status, complaint in errors, list(tmp_path.iterdir())) == (2, True, [])


BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MEASURE_THE_FRAME = """
const page = document.querySelector("iframe").contentDocument;
const lost = [...page.querySelectorAll("svg text")].filter(text => {
  const own = text.getBoundingClientRect(), all = text.ownerSVGElement.getBoundingClientRect();
  return own.left < all.left - 2 || own.right > all.right + 2;
});
const drawn = [...page.querySelectorAll("svg")].filter(svg => svg.getBoundingClientRect().height > 20);
document.title = [page.scripts.length, page.body.scrollWidth <= 360, lost.length, drawn.length].join();
"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is on PATH")
def test_a_browser_fits_the_page_to_a_phone_and_prints_it(tmp_path):
    model = age_model()
    model["components"] = {"<script>document.title='ran'</script>" + "W" * 100: model["components"]["part"]}
    result = cbmlab.report(model, tmp_path / "report.html", **QUICK)
    frame = result._repr_html_().replace("sandbox", "").replace("width: 100%", "width: 360px", 1)
    (tmp_path / "phone.html").write_text(f"{frame}<script>onload = () => {{{MEASURE_THE_FRAME}}}</script>", "utf-8-sig")

    def browse(action, name):
        quiet = "gpu quic background-networking component-update sync"
        flags = ["--headless", "--no-first-run", *(f"--disable-{each}" for each in quiet.split())]
        flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        command = [BROWSER, *flags, f"--user-data-dir={tmp_path / 'profile'}", action, (tmp_path / name).as_uri()]
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout

    assert f"<title>0,true,0,{len(Markup(result.html).all('svg'))}</title>" in browse("--dump-dom", "phone.html")
    browse(f"--print-to-pdf={tmp_path / 'report.pdf'}", "report.html")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())) <= 6
