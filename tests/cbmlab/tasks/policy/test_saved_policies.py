"""A policy from the command line to a file, and from there into every other command."""

import json
from pathlib import Path

import pandas as pd
import pytest
from command_line import run, run_json
from policy_plants import GAMMA, PLANTS, plant, redundant, staged, worn

import cbmlab
from cbmlab.tasks.policy.left_on_the_table import left_on_the_table
from sim.estimating.estimate import Estimate

STORED = Path(__file__).parents[3] / "stored" / "format-1"
FOLLOWING = 'format = 1\ninclude = "redundant-pumps"\npolicy = "best.json"\n'


@pytest.fixture(scope="module")
def found():
    return cbmlab.policy("redundant-pumps")


@pytest.fixture
def following(found, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found.save_policy("best.json")
    Path("following.toml").write_text(FOLLOWING)
    return "following.toml"


def test_the_command_gives_the_savings_the_rule_in_words_and_the_files(tmp_path):
    files = ("--save", tmp_path / "best.json", "-o", tmp_path / "table.csv", "--plot", tmp_path / "map.svg")
    status, output, _ = run("policy", "redundant-pumps", *files)
    assert status == 0
    assert len(output.splitlines()) <= 40
    assert "5.661 per month" in output
    assert "31% less than the best rule that optimize finds on the same dates" in output
    assert "only if it finds 1 of pump in stage poor or worse and 1 more in stage worn or worse, or 3 of" in output
    table = pd.read_csv(tmp_path / "table.csv").set_index([f"state of pump[{copy}]" for copy in (1, 2, 3)])
    assert table.loc["stage good", "stage fair", "failed"].tolist()[:3] == ["nothing"] * 3
    assert table.loc["stage good", "stage worn", "failed"].tolist()[:3] == ["nothing", "replace", "corrective"]
    assert table["share of dates"].sum() == pytest.approx(1)


def test_the_json_is_spelt_as_that_of_optimize(found):
    result = found.to_dict()
    assert result["tuned"]["decision"] == {"threshold": 2}
    assert result["tuned"]["saving"]["value"] == pytest.approx(8.242844 - 5.661064)
    present = cbmlab.solve("redundant-pumps").measures["cost_rate"].value
    assert result["present"]["measures"]["cost_rate"]["value"] == pytest.approx(present)
    assert result["saving"]["value"] == pytest.approx(present - result["measures"]["cost_rate"]["value"])


def test_two_units_get_a_map():
    found = cbmlab.policy(redundant(2))
    assert found.brief().tables[0].rows[-1] == ["failed", ".", ".", "AB", "AB", "AB"]
    assert [text.get_text() for text in found.plot().legends[0].texts].count("no work") == 1


def test_validate_and_compare_check_a_saved_policy(following):
    status, checked = run_json("validate", following, "--replications", 300, "--jobs", 1, "--engine", "compiled")
    assert (status, checked["verdict"]) == (0, "agree")
    assert checked["checks"]["cost_rate"]["exact"] == pytest.approx(5.661064)
    compared = cbmlab.compare("redundant-pumps", following, parameters={"threshold": 2}, replications=100, jobs=1)
    gap = compared.differences[following]["cost_rate"]
    assert gap.value == pytest.approx(5.661064 - 8.242844, abs=4 * gap.standard_error)


@pytest.mark.parametrize("name", ["a demand that changes", "two hidden hazards", "imperfect work and minimal repair"])
def test_both_engines_follow_a_table_alike(name):
    model = PLANTS[name] | {"policy": cbmlab.policy(PLANTS[name], compare=False).table}
    runs = [cbmlab.simulate(model, horizon=60, replications=3, jobs=1, engine=each) for each in ("simpy", "compiled")]
    assert runs[0].measures["total_cost"].value == pytest.approx(runs[1].measures["total_cost"].value, rel=1e-12)


def test_a_table_takes_the_place_of_work_by_age_and_of_opportunities(found):
    pump = cbmlab.load("redundant-pumps").model.components["pump"]
    ruled = pump.replace(preventive={"at_age": 0.3, "cost": 50}, opportunistic={"cost": 50})
    models = [
        cbmlab.load("redundant-pumps").model.replace(components={"pump": each}, policy=found.table)
        for each in (pump, ruled)
    ]
    costs = [
        cbmlab.simulate(each, horizon=50, replications=2, jobs=1, engine="simpy").measures["total_cost"]
        for each in models
    ]
    assert costs[0].value == costs[1].value > 0


def test_a_policy_is_valued_under_other_costs_with_a_note(found):
    model = cbmlab.load("redundant-pumps").model
    solution = cbmlab.solve(model.replace(system=model.system.replace(setup_cost=40), policy=found.table))
    assert solution.measures["cost_rate"].value == pytest.approx(5.661064 + found.measures["cost_rate.setup"].value)
    assert "may no longer be the best" in " ".join(solution.notes)
    assert "no longer" not in " ".join(cbmlab.solve(model.replace(policy=found.table)).notes)


def test_a_policy_on_a_grid_is_valued_on_a_finer_one():
    model = plant({"unit": worn(GAMMA, count=2)}) | {"discount_rate": 0.1}
    found = cbmlab.policy(model, precision=0.01, compare=False)
    value = cbmlab.solve(model | {"policy": found.table}).measures["discounted_cost"].value
    assert found.best.low < value < found.best.high


@pytest.mark.parametrize(
    ("stages", "actions"),
    [
        (["failed", "good", "fair"], ["leave failed", "nothing", "nothing"]),
        (["failed", "good", "worn"], ["corrective", "nothing", "replace"]),
    ],
)
def test_advice_on_one_unit_depends_on_the_others(following, stages, actions):
    advice = cbmlab.advise(following, pd.DataFrame({"asset": ["P1", "P2", "P3"], "stage": stages}))
    assert advice.to_frame()["action"].sort_index().tolist() == actions


def test_advice_needs_every_unit_of_the_plant(following):
    with pytest.raises(cbmlab.InputError, match='needs readings of 3 of "pump", and there are 2'):
        cbmlab.advise(following, pd.DataFrame({"asset": ["P1", "P2"], "stage": ["good", "poor"]}))


def test_a_model_that_names_a_policy_is_saved_with_it(following, found):
    cbmlab.save(following, "whole.toml")
    Path("best.json").unlink()
    assert cbmlab.load("whole.toml").model.policy == found.table


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"count": 4}, 'it is for 3 of "unit", and the model has 4'),
        ({"stages": [{"time": 1}] * 5}, "stages has 0, 1, 2, 3, 4, where the policy has 0, 1, 2, 3"),
        ({"work": {"swap": {}}, "inspection": {"every": 1}}, 'has no work "replace"'),
        ({"inspection": {"every": 2}}, "it needs components.unit.inspection.every = 1"),
        ({"inspection": {"interval": 1}, "corrective": {"duration": 0.1}}, "inspection.every = 1"),
        ({"hidden": False}, "has no hidden failures"),
        ({"degradation": {"wear": GAMMA}}, "degradation has wear, where the policy has none"),
    ],
)
def test_a_policy_that_no_longer_fits_says_why(keys, words):
    table = cbmlab.policy(redundant(3), compare=False).table
    with pytest.raises(cbmlab.InputError, match=f"policy does not fit the model: .*{words}"):
        cbmlab.load(plant({"unit": staged(count=3) | keys}) | {"policy": table})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda text: text.replace('"format": 1', '"format": 2'),
            "format is 2, and this release reads format 1. Upgrade",
        ),
        (lambda text: text[:-40], "not valid JSON"),
        (lambda text: text.replace('"actions": "e', '"actions": "f'), "actions is damaged"),
        (lambda text: text.replace('"poor"', '"poor", "bad"'), "actions is damaged"),
        (lambda text: json.dumps({"format": 1, "measures": {}}), "is a result, not a saved policy"),
    ],
)
def test_a_damaged_file_is_refused(following, change, words):
    Path("best.json").write_text(change(Path("best.json").read_text()))
    status, _, errors = run("solve", following)
    assert status == 2
    assert words in errors


def test_a_stored_policy_still_means_the_same():
    assert cbmlab.solve(STORED / "policy" / "following.toml").measures["cost_rate"].value == pytest.approx(5.661064)


def test_the_report_says_how_much_the_recommended_rule_leaves_on_the_table():
    page = cbmlab.report("redundant-pumps", replications=20, jobs=1)
    assert "leaves 31% on the table" in page.answer
    assert "costs 5.661 per month" in page.html


@pytest.mark.parametrize(
    ("model", "cost", "words"),
    [("gamma-wear", 20.9515, "is more than 0.1% cheaper"), ("pump", 1.0, ""), (redundant(20), 99.0, "")],
)
def test_that_line_is_there_only_where_it_is_quickly_known(model, cost, words):
    line = left_on_the_table(cbmlab.load(model), {"cost_rate": Estimate(cost)}, None)
    assert words in line
    assert bool(line) == bool(words)
