import json
import math
import re
import tomllib

import pandas as pd
import pytest

import cbmlab
from cbmlab.cli import main

WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 10}
PUMP = {"life": WEIBULL, "age": 10, "replacement": {"cost": 5, "time": 2}}
VALVE = {"capacities": [0, 1, 2], "state": 1, "transitions": [{"from": 1, "to": 0, "rate": 0.1}]}

TABLE = """name,subsystem,shape,scale,age,failed,minimal_repair_cost,Imperfect 1 cost,replacement_cost,\
state,capacity_0,capacity_1,capacity_2,rate_1_0,shape_2_1,scale_2_1,maker
pump,feed,2,10,10,yes,1,3,5,,,,,,,,Acme
spare,feed,1.5,12,4,,,,5,,,,,,,,Acme
valve,outlet,,,,,,,4,1,0,1,2,0.1,2,8,
"""


def pumps(count=3, **changes):
    return {"kind": "selective", "mission": 5, "components": {"pump": PUMP | {"count": count}}} | changes


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["plan", *arguments])
    return stop.value.code, *capsys.readouterr()


def example(name):
    return tomllib.loads(cbmlab.examples(name).texts[name])


def test_copies_get_actions_of_their_own():
    found = cbmlab.plan(pumps(budget=11))
    assert sorted(found.decision.values()) == [["nothing"], ["replacement"], ["replacement"]]
    assert found.measures["reliability"].value == pytest.approx(1 - math.expm1(-0.25) ** 2 * -math.expm1(-1.25))


def test_a_job_cannot_be_split_between_persons():
    found = cbmlab.plan(pumps(time_limit=3, repair_persons=2))
    assert [(job["person"], job["start"]) for job in found.actions] == [(1, 0), (2, 0)]


def test_a_limit_that_is_met_on_paper_is_met_despite_rounding():
    component = PUMP | {"count": 3, "replacement": {"cost": 0.1, "time": 0.1}}
    assert len(cbmlab.plan(pumps(components={"pump": component}, budget=0.3, time_limit=0.3)).actions) == 3


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("name", ["selective-two-modes", "selective-schedule"])
def test_the_plan_does_not_depend_on_the_units_of_time_and_money(name, scale):
    def scaled(table):
        if not isinstance(table, dict | list):
            return table
        if isinstance(table, list):
            return [scaled(item) for item in table]
        sized = {
            key
            for key, value in table.items()
            if re.search("cost|time|budget|scale|age|^mission$", key) and not isinstance(value, str)
        }
        return {key: value * scale if key in sized else scaled(value) for key, value in table.items()}

    parameters = {"missions": 4} if "schedule" in name else {}
    assert (
        cbmlab.plan(scaled(example(name)), parameters=parameters).decision
        == cbmlab.plan(name, parameters=parameters).decision
    )


def test_objects_built_in_python_give_the_same_plan_as_a_file():
    pump = cbmlab.BreakComponent(
        count=3, life=cbmlab.Weibull(shape=2, scale=10), age=10, replacement=cbmlab.BreakAction(cost=5, time=2)
    )
    model = cbmlab.Selective(mission=5, budget=11, components={"pump": pump})
    assert cbmlab.plan(model).measures == cbmlab.plan(pumps(budget=11)).measures


def test_a_plan_in_the_file_is_scored_and_solved_unless_a_search_is_asked_for():
    model = pumps(budget=11, plan={"pump": "replacement", "pump[2]": "nothing", "pump[3]": "nothing"})
    own = cbmlab.plan(model)
    assert (own.method, own.measures["cost"].value, own.gap) == ("given", 5, None)
    assert cbmlab.solve(model).measures["reliability"].value == own.measures["reliability"].value
    assert cbmlab.plan(model, search=True).measures["cost"].value == 10


def test_a_plan_that_breaks_a_limit_is_scored_and_says_so():
    own = cbmlab.plan(pumps(budget=11), actions={"pump": "replacement"})
    assert (own.within_limits, own.notes) == (False, ("A break costs 15, over the budget of 11.",))


def test_nothing_is_spent_on_a_system_that_cannot_be_made_to_work():
    found = cbmlab.plan("selective-multistate", parameters={"budget": 5})
    assert (found.measures["reliability"].value, found.actions) == (0, ())
    assert "cannot complete a mission" in found.notes[0]


def test_evolution_repeats_for_a_seed_claims_no_bound_and_finds_a_small_optimum():
    first, second = (cbmlab.plan("selective-binary", method="evolution", seed=3) for _ in range(2))
    assert (first.decision, first.bound, first.optimal) == (second.decision, None, False)
    assert first.measures["reliability"].value == pytest.approx(0.727501, abs=5e-7)


def test_a_search_that_runs_out_of_time_brackets_the_optimum():
    found = cbmlab.plan("selective-schedule", parameters={"missions": 7, "min_reliability": 0.975}, max_seconds=1e-3)
    best = cbmlab.plan("selective-schedule", parameters={"missions": 7, "min_reliability": 0.975})
    assert found.bound < best.measures["cost"].value <= found.measures["cost"].value
    assert found.gap == pytest.approx(1 - found.bound / found.measures["cost"].value)
    assert "ran out of time" in found.notes[0]


def test_json_has_the_measures_the_actions_the_bound_and_the_gap(capsys):
    status, printed, _ = run(capsys, "selective-binary", "--set", "budget=inf", "--frontier", "--json")
    answer = json.loads(printed)
    assert (status, list(answer["measures"]), answer["gap"]) == (0, ["reliability", "cost", "time"], 0)
    assert answer["bound"] == answer["measures"]["reliability"]["value"] == pytest.approx(0.802906, abs=5e-7)
    assert sum(job["cost"] for job in answer["actions"]) == pytest.approx(answer["measures"]["cost"]["value"])
    assert max(row["reliability"] for row in answer["frontier"]) == pytest.approx(0.892487, abs=5e-7)


def test_the_command_line_scores_a_schedule(capsys):
    status, printed, _ = run(capsys, "selective-schedule", "--action", "feeder_2=nothing, replacement,imperfect_1")
    assert (status, printed.split(":")[0]) == (0, "Your plan, which breaks a limit")


def test_an_infeasible_break_exits_1_and_its_remedies_work(capsys):
    status, printed, message = run(capsys, "selective-two-modes", "--min-reliability", "0.955")
    assert (status, printed) == (1, "")
    assert "min_reliability 0.955 cannot be met within budget 400 and time_limit 7" in message
    assert "within reach is 0.95091." in message
    needed = float(re.search(r"time_limit ([\d.]+)\.$", message.strip())[1])
    assert cbmlab.plan("selective-two-modes", min_reliability=0.955, parameters={"time_limit": needed}).within_limits
    with pytest.raises(cbmlab.InfeasibleError):
        cbmlab.plan("selective-two-modes", min_reliability=0.955, parameters={"time_limit": needed - 1e-4})


def test_three_missions_exit_1_and_name_the_first_missions_reliability(capsys):
    status, _, message = run(capsys, "selective-schedule", "--set", "missions=3")
    assert (status, "min_reliability 0.96 cannot be met" in message, "0.9537" in message) == (1, True, True)


@pytest.mark.parametrize("options", [{"frontier": True}, {"actions": {}}])
def test_a_break_is_drawn_with_names_as_plain_text(options):
    cbmlab.plan(pumps(components={"$\\bad{$": PUMP}, time_limit=4), **options).plot().draw_without_rendering()
    figure = cbmlab.plan(pumps(components={"$\\bad{$": PUMP}), frontier=True).plot()
    assert [axes.get_xlabel() for axes in figure.axes[:2]] == ["time from its start", "cost"]


def test_a_schedule_is_drawn_with_the_reliability_of_each_mission():
    found = cbmlab.plan("selective-schedule", parameters={"missions": 4})
    assert list(found.plot().axes[1].lines[0].get_ydata()) == list(found.tables()["schedule"]["reliability"])


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("age-replacement", {}, 'kind "selective" or "schedule"'),
        (pumps(), {"objective": "cost"}, "give min_reliability"),
        (pumps(), {"method": "guess"}, 'method is "guess"'),
        (pumps(), {"max_seconds": 0}, "max_seconds is 0"),
        (pumps(), {"actions": {"pmup": "nothing"}}, 'Did you mean "pump"'),
        (pumps(), {"actions": {"pump": "replace"}}, 'Did you mean "replacement"'),
        (pumps(count=10**6), {}, "from 1 to 5,000"),
        (pumps(components={"a": PUMP, "b": PUMP}), {}, "components.a.subsystem is missing"),
        (pumps(components={"a": PUMP | {"life": 5}}), {}, "components.a.life has no finite hazard"),
        (pumps(components={"a": PUMP | {"imperfect": [{"cost": 6}]}}), {}, "more than a replacement"),
        (pumps(components={"a": PUMP | {"imperfect": [{"cost": 2}]}}), {}, "hazard_constant is missing"),
        (pumps(components={"a": VALVE | {"state": 3}}), {}, "state is 3; give one from 0 to 2"),
        (pumps(components={"a": VALVE | {"capacities": [2, 1, 0]}}), {}, "list them rising"),
        (pumps(components={"a": VALVE | {"transitions": [{"from": 0, "to": 1, "rate": 1}]}}), {}, "must be below"),
        (pumps(system={"structure": {"standby": ["pump"]}}), {}, "standby block"),
        (pumps(system={"structure": {"parallel": ["pump"], "load_exponent": 2}}), {}, "has a load_exponent"),
        ("selective-schedule", {"frontier": True}, "single break"),
        ("selective-schedule", {"parameters": {"missions": 4}, "actions": {"feeder_1": "nothing"}}, "give 3"),
    ],
)
def test_bad_input_names_the_place_and_the_remedy(model, options, message):
    with pytest.raises(cbmlab.InputError, match=message):
        cbmlab.plan(model, **options)


def from_table(components):
    return pumps(components=components, budget=7, imperfect_repair={"hazard_constant": 10})


def test_csv_excel_and_a_data_frame_give_the_components_of_the_same_file(tmp_path):
    (tmp_path / "parts.csv").write_text(TABLE)
    frame = pd.read_csv(tmp_path / "parts.csv")
    frame.to_excel(tmp_path / "parts.xlsx", sheet_name="Parts", index=False)
    feed = {"subsystem": "feed", "replacement": {"cost": 5}}
    drop = {"from": 2, "to": 1, "time": WEIBULL | {"scale": 8}}
    inline = {
        "pump": PUMP | feed | {"failed": True, "minimal_repair": {"cost": 1}, "imperfect": [{"cost": 3}]},
        "spare": feed | {"life": WEIBULL | {"shape": 1.5, "scale": 12}, "age": 4},
        "valve": VALVE
        | {"subsystem": "outlet", "replacement": {"cost": 4}, "transitions": [*VALVE["transitions"], drop]},
    }
    expected = {name: each.model_dump() for name, each in cbmlab.load(from_table(inline)).model.components.items()}
    for source in (str(tmp_path / "parts.csv"), {"file": str(tmp_path / "parts.xlsx"), "sheet": "Parts"}, frame):
        components = cbmlab.load(from_table(source)).model.components
        assert {name: each.model_dump() for name, each in components.items()} == expected
        assert 'the column "maker"' in cbmlab.plan(from_table(source)).notes[0]


def test_an_empty_age_counts_as_new_and_is_noted(tmp_path):
    (tmp_path / "parts.csv").write_text(TABLE.replace("1.5,12,4", "1.5,12,"))
    assert "1 row with no age, taken as 0 (line 3)" in cbmlab.plan(from_table(str(tmp_path / "parts.csv"))).notes[0]


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("replacement_cost", "replacment_cost", 'Did you mean "replacement_cost"'),
        ("spare,feed,1.5", "spare,feed,-1.5", 'line 3, column "shape": spare.life.shape is -1.5'),
        ("spare,", "pump,", 'line 3: name is "pump"; an earlier row'),
        ("1,0,1,2,0.1", "1,0,,2,0.1", "line 4: capacity_1 is empty"),
        ("spare,feed", "spare,Feed.", 'is "Feed.", but elsewhere "feed"'),
        ("10,yes", "10,perhaps", 'line 2: failed is "perhaps"'),
    ],
)
def test_a_bad_table_names_the_line(tmp_path, good, bad, message):
    (tmp_path / "parts.csv").write_text(TABLE.replace(good, bad))
    with pytest.raises(cbmlab.InputError, match=message):
        cbmlab.plan(from_table(str(tmp_path / "parts.csv")))
