"""Results are summed by type and by parent, and `plan` and `advise` read the same register."""

import math

import pandas as pd
import pytest
from command_line import run
from registers import FAN, frame, plant

import cbmlab
from cbmlab.bundled.data import make_register
from cbmlab.files.catalogue import example_files
from cbmlab.tasks.sensitivity.inputs import inputs_of

FANS = "tag,type,parent,life (h),cost,count\n10.20,fan,east,100,,\nF/2,fan,west,200,30,2\nB,big,east,,,\n"
TYPES = {"fan": FAN, "big": FAN | {"downtime_cost_rate": 3}}


def own(life, cost, count=1, downtime_cost=0):
    """Return the cost rate, the failure frequency and the units out, of fans that take 20 hours to repair."""
    cycles = count / (life + 20)
    return [cycles * (cost + 20 * downtime_cost), cycles, 20 * cycles]


EXPECTED = {
    "type.{}.fan": [own(100, 7), own(200, 30, 2)],
    "type.{}.big": [own(500, 7, 1, 3)],
    "parent.{}.east": [own(100, 7), own(500, 7, 1, 3)],
    "parent.{}.west": [own(200, 30, 2)],
}
SUMS = {
    name.format(quantity): sum(part[index] for part in parts)
    for name, parts in EXPECTED.items()
    for index, quantity in enumerate(("cost_rate", "failure_frequency", "downtime"))
}


def fans(**keys):
    return plant(FANS, components=TYPES, system={"downtime_cost_rate": 2}, **keys)


def test_exact_sums_by_type_and_parent_are_those_of_alternating_renewal():
    measures = cbmlab.solve(fans()).measures
    assert {name: measures[name].value for name in SUMS} == pytest.approx(SUMS)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_simulated_sums_are_too_and_add_up_to_the_whole(engine):
    measures = cbmlab.simulate(fans(), replications=60, engine=engine, jobs=1).measures
    assert [name for name in SUMS if abs(measures[name].value - SUMS[name]) > 4 * measures[name].standard_error] == []
    down = measures["unavailability"].value
    for level, names in (("type", ["fan", "big"]), ("parent", ["east", "west"])):
        costs = sum(measures[f"{level}.cost_rate.{name}"].value for name in names)
        assert costs + 2 * down == pytest.approx(measures["cost_rate"].value)
        assert sum(measures[f"{level}.system_downtime.{name}"].value for name in names) == pytest.approx(down)


def test_the_sums_of_exact_periods_add_up_to_those_of_the_horizon():
    solution = cbmlab.solve(fans(), horizon=200, period=100)
    for name in SUMS:
        values = [period.measures[name].value for period in solution.periods]
        assert sum(values) / 2 == pytest.approx(solution.measures[name].value)
        assert min(values) > 0


def test_the_screen_shows_the_sums_and_the_saved_workbook_each_tag(tmp_path):
    result = cbmlab.simulate(fans(), horizon=1000, replications=20, engine="simpy", jobs=1)
    assert ("10.20" in str(result), "west" in str(result)) == (False, True)
    result.save(tmp_path / "out.xlsx")
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None, dtype=object)
    assert sheets["by tag"]["tag"].tolist() == ["10.20", "F/2", "B", "(the rest)"]
    for title in ("by tag", "by type", "by parent"):
        assert sheets[title]["cost"].sum() == pytest.approx(result.measures["total_cost"].value)
        assert sheets[title]["failures"].sum() == pytest.approx(sheets["by type"]["failures"].sum())
        assert sheets[title]["downtime"].sum() == pytest.approx(sheets["by type"]["downtime"].sum())


AGED = "tag,type,age (h),scale (h),condition\nP1,pump,500,,\nP2,pump,700,2000,\nF1,fan,9,,failed\n"


def test_advice_needs_no_table_but_the_register():
    assets = cbmlab.advise(plant(AGED), within=100).assets
    assert [(each.asset, each.component, each.action) for each in assets] == [
        ("F1", "fan", "corrective"),
        ("P2", "pump", "preventive"),
        ("P1", "pump", "nothing"),
    ]
    chances = [1 - math.exp(0.35**2 - 0.4**2), 1 - math.exp(0.5**2 - 0.6**2)]
    assert [each.failure_chance for each in assets[1:]] == pytest.approx(chances)
    assert [each.asset for each in cbmlab.advise(plant(AGED), component="fan").assets] == ["F1"]


def test_readings_of_tags_are_judged_by_each_tags_own_life():
    assets = cbmlab.advise(plant(AGED), {"tag": ["p2", "P1"], "hours": [100, 100]}, within=100).assets
    chances = {"P1": 1 - math.exp(0.1**2 - 0.2**2), "p2": 1 - math.exp(0.05**2 - 0.1**2)}
    assert {each.asset: each.failure_chance for each in assets} == pytest.approx(chances)
    with pytest.raises(cbmlab.InputError, match='"P9"; the register has no such tag'):
        cbmlab.advise(plant(AGED), {"tag": ["P1", "P9"], "hours": [1, 1]})


def test_a_plan_reads_the_same_register():
    weibull = {"distribution": "weibull", "shape": 2, "scale": 1000}
    types = {name: {"life": weibull, "replacement": {"cost": 1}} for name in ("pump", "fan")}
    model = {"kind": "selective", "time_unit": "hour", "mission": 100, "budget": 2, "components": types}
    found = cbmlab.plan(model | {"register": frame(AGED)})
    # The failed fan must be replaced, and of the pumps the one with the shorter life gains more.
    assert found.measures["reliability"].value == pytest.approx(math.exp(-2 * 0.1**2 + 0.35**2 - 0.4**2))
    assert any('"scale (h)" as life.scale' in note for note in found.notes)


def test_the_example_is_copied_with_its_table_which_the_script_makes(tmp_path):
    assert run("examples", "process-plant", "--copy-to", tmp_path)[0] == 0
    assert len(cbmlab.load(tmp_path / "process-plant.toml").goal.decisions) == 200
    as_file, as_workbook = (cbmlab.load(tmp_path / f"process-plant.{ending}") for ending in ("toml", "xlsx"))
    assert (as_workbook.model.describe(), as_workbook.goal) == (as_file.model.describe(), as_file.goal)
    table = example_files("process-plant")[1].read_text()
    assert table == make_register.register_text()
    assert "SIMULATED" in table.splitlines()[0]
    (tmp_path / "process-plant.csv").write_text("mine")
    status, _, errors = run("examples", "process-plant", "--copy-to", tmp_path)
    assert (status, "would be lost" in errors, (tmp_path / "process-plant.csv").read_text()) == (2, True, "mine")


def test_the_inputs_of_a_report_are_those_of_a_type_in_all_its_tags():
    goal = {"minimize": "cost_rate", "interval": {"each": "tag", "low": 100, "high": 900}}
    inputs = {
        each.label: each for each in inputs_of(cbmlab.load(plant("tag,type,cost\nA,pump,20\nB,pump,\n", optimize=goal)))
    }
    assert not [label for label in inputs if "at age" in label]
    cost = inputs["pump: corrective cost, in 2 tags"]
    assert (cost.value, [each.corrective.cost for each in cost.scaled(2).components.values()]) == (35, [40, 100])


def test_compare_and_sweep_say_how_the_register_was_read_and_show_no_single_tag():
    goal = {"minimize": "cost_rate", "interval": {"each": "tag", "low": 100, "high": 900}}
    model = plant("tag,type\nP-1,pump\nP-2,pump\n", optimize=goal, horizon=2000)
    running = {"replications": 8, "engine": "simpy", "jobs": 1}
    compared = cbmlab.compare(model, variants=[{"interval": 200}], **running)
    swept = cbmlab.sweep(model, {"interval.pump": [200, 600]}, by="simulation", **running)
    costs = [measures["type.cost_rate.pump"].value for measures in compared.models.values()]
    assert [point.measures["type.cost_rate.pump"].value for point in swept.points] == pytest.approx(costs[::-1])
    assert all("in series" in " ".join(result.notes) for result in (compared, swept))
    assert ("Own cost of pump" in str(compared), "P-1 (per" in str(compared)) == (True, False)
