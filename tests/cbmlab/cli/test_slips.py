"""A newcomer's slips lose nothing, and get a message with the remedy."""

import itertools
from pathlib import Path

import pytest
from command_line import run

import cbmlab
from analytic.errors import InputError
from cbmlab.tasks import worker_setup

FILES = {
    "parts.csv": "name,shape,scale,age,replacement_cost\nfan,2,400,300,20\n",
    "break.toml": 'format = 1\nkind = "selective"\nmission = 60\ncomponents = "parts.csv"\n',
    "load.csv": "load\n1\n0.5\n",
    "pump.toml": 'format = 1\nsystem.demand.profile = { file = "load.csv" }\n[components.pump]\ncorrective = {}\n'
    'life = { distribution = "exponential", mean = 9 }\n',
}
EXAMPLE = "age-replacement"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("link.csv").hardlink_to("load.csv")
    return tmp_path


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plan break.toml -o parts.csv", "would be lost"),
        ("solve pump.toml -o load.csv", "would be lost"),
        ("solve pump.toml -o link.csv", "would be lost"),
        ("simulate pump.toml --trace load.csv", "would be lost"),
        ("simulate pump.toml --trace t.csv -o ./t.csv", "two outputs"),
        ("solve pump.toml --set T=1 --set T=2", '"T" is set twice'),
        ("optimize break.toml", "use plan"),
        ("plan parts.csv", "is a table, not a model"),
    ],
)
def test_a_command_is_refused_and_leaves_every_file_alone(folder, command, message):
    cbmlab.load("pump.toml")  # so that the profile is cached
    status, _, errors = run(*command.split())
    assert (status, message in errors) == (2, True)
    assert {name: Path(name).read_text() for name in FILES} == FILES


def test_a_result_may_be_written_again_and_python_may_write_anywhere(folder):
    assert [run("solve", "pump.toml", "-o", "out.csv")[0] for _ in range(2)] == [0, 0]
    cbmlab.solve("pump.toml").save("load.csv")
    assert "availability" in Path("load.csv").read_text()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("name;shape;scale\nfan;2;1,400\n", 'components = { file = "...", decimal = '),
        ("name,shape,scale,failed\nfan,2,400,perhaps\n", "not a known status"),
    ],
)
def test_a_table_of_components_is_not_given_options_that_plan_lacks(folder, text, advice):
    Path("parts.csv").write_text(text)
    errors = run("plan", "break.toml")[2]
    assert (advice in errors, "--" in errors) == (True, False)


def test_an_interrupted_run_says_how_to_resume(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("cbmlab.tasks.simulate.task.run_simulation", interrupt)
    assert "again to resume from saved" in run("simulate", EXAMPLE, "--checkpoint", "saved")[2]
    assert "resume" not in run("simulate", EXAMPLE)[2]


def test_a_long_run_without_a_terminal_forecasts_its_time_once(monkeypatch, capsys):
    forecast = worker_setup._Forecast()
    with monkeypatch.context() as patch:
        patch.setattr(worker_setup.time, "monotonic", itertools.count(0, 6).__next__)
        for done in range(1, 9):
            forecast(done, 103)
    assert capsys.readouterr().err == "Simulating: 3% done, about 10 minutes to go.\n"


def test_a_refusal_to_solve_names_the_file_once():
    assert run("solve", "shock-erosion")[2].count("shock-erosion") == 1


def build(age=50):
    pump = {"life": cbmlab.Weibull(shape=2, scale=100), "corrective": {"cost": 10}}
    return cbmlab.Model(components={"pump": pump | {"preventive": {"at_age": age, "cost": 1}}})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cbmlab.simulate(EXAMPLE, horizon="a while"), 'horizon is "a while"; it must be a number'),
        (lambda: cbmlab.simulate(EXAMPLE, parameters=[("T", 3)]), "give a dictionary"),
        (lambda: cbmlab.compare(EXAMPLE, variants={"T": 3}), "give a list of dictionaries"),
        (lambda: cbmlab.Study(build()), "build must be a function"),
        (lambda: cbmlab.Study(build, goal="cost_rate"), "give a Goal"),
        (lambda: cbmlab.solve(cbmlab.Study(build, {"aeg": 3})), "arguments of build.*aeg"),
    ],
)
def test_a_wrong_kind_of_argument_is_an_input_error(call, message):
    with pytest.raises(InputError, match=message):
        call()


def study(**limits):
    goal = {"minimize": "cost_rate", "age": {"low": 5, "high": 200}, "subject_to": limits}
    return cbmlab.Study(build, {"age": 50}, goal)


def test_a_goal_may_be_a_dictionary_and_a_model_may_be_a_fit():
    assert study().goal == cbmlab.Goal(minimize="cost_rate", decisions={"age": cbmlab.Range(low=5, high=200)})
    fit = cbmlab.fit("life", "sample-lives", failure_cost=9, preventive_cost=1)
    assert cbmlab.optimize(fit).decision == cbmlab.optimize(fit.to_model()).decision


def test_a_limit_in_percent_is_refused_with_the_share():
    with pytest.raises(InputError, match=r"optimize\.subject_to\.availability\.at_least is 99\.9.*write 0\.999\."):
        study(availability={"at_least": 99.9})


def test_a_count_with_a_real_range_is_refused():
    pump = {"count": "$n", "life": {"distribution": "exponential", "mean": 9}, "corrective": {"cost": 1}}
    goal = {"minimize": "cost_rate", "n": {"low": 1, "high": 6}}
    with pytest.raises(InputError, match=r"optimize\.n .* add integer = true"):
        cbmlab.optimize({"parameters": {"n": 2}, "components": {"pump": pump}, "optimize": goal})


def test_the_headline_says_that_the_present_policy_breaks_a_limit():
    assert "breaks the limit on system failures" in cbmlab.optimize(study(failure_frequency={"at_most": 1e-3})).headline


def test_a_binding_limit_gets_a_note_on_what_its_margin_costs():
    bound, options = study(failure_frequency={"at_most": 2.5e-3}), {"by": "simulation", "engine": "simpy", "jobs": 1}
    found = cbmlab.optimize(bound, replications=64, **options)
    assert found.decision["age"] < cbmlab.optimize(bound).decision["age"]
    assert "safety margin" in " ".join(found.notes)
    loose = cbmlab.optimize(study(failure_frequency={"at_most": 1.0}), replications=8, **options)
    assert "safety margin" not in " ".join(loose.notes)


def test_a_costly_margin_earns_more_replications_by_default(monkeypatch):
    monkeypatch.setattr("sim.search.effort.default_replications", lambda _: 32)
    monkeypatch.setattr("cbmlab.tasks.optimize.by_simulation.most_for_a_limit", lambda _: 64)
    bound = study(failure_frequency={"at_most": 2.5e-3})
    assert cbmlab.optimize(bound, by="simulation", engine="simpy", jobs=1).replications == 64


def test_units_in_step_still_have_an_exact_cost_but_no_availability():
    truck = {
        "count": 20,
        "life": {"distribution": "weibull", "shape": 2, "scale": 1000},
        "corrective": {"cost": 500, "duration": 6, "effect": "minimal"},
        "preventive": {"at_age": 5000, "cost": 8000, "duration": 40},
    }
    found, cycle = cbmlab.solve({"components": {"truck": truck}}), 5000 + 25 * 6 + 40
    assert found.measures["cost_rate"].value == pytest.approx(20 * (25 * 500 + 8000) / cycle)
    assert found.measures["mean_capacity"].value == pytest.approx(20 * 5000 / cycle)
    assert ("availability" in found.measures, "left out" in found.notes[0]) == (False, True)
    with pytest.raises(cbmlab.NoExactMethodError, match="keeps step"):
        cbmlab.solve({"components": {"truck": truck}, "system": {"downtime_cost_rate": 1}})
