"""A decision that is declared once becomes one for each tag or type."""

import math
import pickle

import pytest
from command_line import run_json
from registers import FAN, PUMP, plant
from scipy import integrate, optimize

import cbmlab
from cbmlab.output.decisions import decisions_by_tag

TABLE = "tag,type,parent,interval (days),cost\nP-1/A,pump,east,,\n=P2,pump,west,10,200\nF1,fan,east,,\n"
RELATIVE = {"each": "tag", "low": "$interval / 4", "high": "$interval * 4"}


def study(span=RELATIVE, name="interval", text=TABLE, **keys):
    return cbmlab.load(plant(text, optimize={"minimize": "cost_rate", name: span}, **keys))


def ages(of):
    return [each.preventive.at_age for each in of.model.components.values() if each.preventive]


def test_each_tag_with_an_interval_gets_a_range_about_its_own():
    found = study()
    assert dict(found.parameters) == {"interval.P-1/A": 600, "interval.=P2": 240}
    assert [(each.low, each.high) for each in found.goal.decisions.values()] == [(150, 2400), (60, 960)]
    assert cbmlab.load(found, {"interval": math.inf}).goal == found.goal


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"interval": 100}, [100, 100]),
        ({"interval.west": 100}, [600, 100]),
        ({"interval.P-1/A": 50, "interval.pump": 100}, [50, 100]),
        ({"interval.east": 70, "interval": 100}, [70, 100]),
    ],
)
def test_a_name_sets_all_that_it_covers_and_the_closer_name_wins(changes, expected):
    assert ages(cbmlab.load(study(), changes)) == expected


def test_a_parameter_of_the_types_is_shared_out_with_the_cells_that_replace_it():
    types = {"pump": PUMP | {"preventive": PUMP["preventive"] | {"at_age": "$age"}}, "fan": FAN}
    keys = {"components": types, "parameters": {"age": 500}}
    by_tag = study({"each": "tag", "low": 50, "high": 900}, "age", **keys)
    assert dict(by_tag.parameters) == {"age.P-1/A": 500, "age.=P2": 240}
    assert ages(by_tag.with_parameters({"age.=P2": 77})) == [500, 77]
    by_type = study({"each": "type", "low": 50, "high": 900}, "age", **keys)
    assert list(by_type.goal.decisions) == ["age.pump"]
    assert ages(by_type.with_parameters({"age.pump": 77})) == [77, 240]


def test_only_the_components_that_change_are_built_anew():
    found = study()
    before, after = found.model.components, found.with_parameters({"interval.=P2": 99}).model.components
    assert [name for name in before if before[name] is not after[name]] == ["=P2"]
    assert pickle.loads(pickle.dumps(found)).with_parameters({"interval.=P2": 99}).model.components == after


def test_a_model_built_again_is_the_one_that_a_fresh_reading_gives():
    pump = PUMP | {"life": PUMP["life"] | {"shape": "$shape"}, "corrective": {"cost": 9, "crew": "fitters"}}
    keys = {"components": {"pump": pump}, "crews": {"fitters": {"size": "$size"}}}
    text = "tag,type,life (h),age (h)\nA,pump,300,10\nB,pump,,20\n"
    reused = study(text=text, parameters={"shape": 2, "size": 1}, **keys)
    for values in ({"shape": 3, "size": 1}, {"shape": 3, "size": 2}, {"shape": 2, "size": 2}):
        again = reused.with_parameters(values).model
        assert again.describe() == study(text=text, parameters=values, **keys).model.describe()
        assert again.components["A"].life.mean == pytest.approx(300)


@pytest.mark.parametrize(
    ("span", "name", "keys", "message"),
    [
        (RELATIVE | {"each": "row"}, "interval", {}, 'it must be "tag" or "type"'),
        (RELATIVE, "intervals", {}, 'Did you mean "interval"'),
        (RELATIVE, "inspection_interval", {}, "no tag of the register has one"),
        (RELATIVE, "n", {"parameters": {"n": 1}, "crews": {"a": {"size": "$n"}}}, "only components may use"),
    ],
)
def test_a_decision_that_cannot_be_shared_out_is_refused(span, name, keys, message):
    with pytest.raises(cbmlab.InputError, match=message):
        study(span, name, **keys)


def test_each_needs_a_register():
    with pytest.raises(cbmlab.InputError, match="add a register"):
        cbmlab.load({"components": {"fan": FAN}, "optimize": {"minimize": "cost_rate", "interval": RELATIVE}})


def best_age(failure_cost):
    def cost_rate(age):
        survival = math.exp(-((age / 1000) ** 2))
        running = integrate.quad(lambda time: math.exp(-((time / 1000) ** 2)), 0, age)[0]
        return (10 * survival + failure_cost * (1 - survival)) / (running + 2 * survival + 8 * (1 - survival))

    return optimize.minimize_scalar(cost_rate, bounds=(50, 2000), method="bounded").x


def test_the_search_finds_the_best_age_of_each_tag_and_it_can_be_pasted_into_the_register():
    found = study()
    table = decisions_by_tag(found, cbmlab.optimize(found).decision)
    assert table["interval (hours)"].iloc[:2].tolist() == pytest.approx([best_age(50), best_age(200)], rel=2e-3)
    assert table["present interval (hours)"].iloc[:2].tolist() == [600, 240]
    assert ages(study(text=table.to_csv())) == pytest.approx(table["interval (hours)"].iloc[:2].tolist())


def test_commands_take_the_names_of_tags_and_of_all_together(tmp_path):
    (tmp_path / "assets.csv").write_text("tag,type,scale (h)\n=A1,part,1000\nB,part,2000\n")
    part = "life = { distribution = 'weibull', shape = 2, scale = 1 }\ncorrective = { cost = 5, effect = 'minimal' }\n"
    goal = "[optimize]\nminimize = 'cost_rate'\ninterval = { each = 'tag', low = 100, high = 900 }\n"
    text = f"format = 1\ntime_unit = 'hour'\nregister = 'assets.csv'\n{goal}[components.part]\n{part}"
    (path := tmp_path / "plant.toml").write_text(text + "preventive = { at_age = 500, cost = 1 }\n")

    def cost(*intervals):
        return sum((1 + 5 * (time / scale) ** 2) / time for time, scale in zip(intervals, (1000, 2000), strict=True))

    solved = run_json("solve", path, "--set", "interval.=A1=200")[1]
    assert solved["measures"]["cost_rate"]["value"] == pytest.approx(cost(200, 500))
    points = run_json("sweep", path, "--over", "interval=200,400", "--by", "exact")[1]["points"]
    assert [each["measures"]["cost_rate"]["value"] for each in points] == pytest.approx(
        [cost(200, 200), cost(400, 400)]
    )
