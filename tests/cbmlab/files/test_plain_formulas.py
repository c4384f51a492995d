"""Formulas without parameters count wherever a number is wanted, and nowhere else."""

import pytest

import cbmlab


def pump(rate, **keys):
    life = {"distribution": "exponential", "rate": rate}
    return {"components": {"pump": {"life": life, "corrective": {"cost": 1}}}} | keys


def test_a_formula_needs_no_parameter():
    assert cbmlab.solve(pump("1/8760")).measures["cost_rate"].value == pytest.approx(1.14155e-4, rel=1e-5)


def test_formulas_stand_for_laws_counts_list_items_and_ranges():
    unit = {"count": "2 * 2", "life": "$age", "corrective": {"duration": "2^-1"}, "inspection": {"interval": ["1/4"]}}
    study = cbmlab.load(
        {
            "horizon": "(2 + 3) * 1e1",
            "parameters": {"age": 1},
            "components": {"pump": unit},
            "system": {"structure": {"k_of_n": ["pump"], "k": "4 - 1"}, "demand": {"profile": ["1/2", 1]}},
            "optimize": {"minimize": "cost_rate", "age": {"low": "1/10", "high": 5}},
        }
    )
    model, built = study.model, study.model.components["pump"]
    assert (model.horizon, model.system.structure.k, model.system.demand.profile) == (50, 3, (0.5, 1))
    assert (built.count, built.corrective.duration.value, built.inspection.interval[0].value) == (4, 0.5, 0.25)
    assert study.goal.decisions["age"].low == 0.1


def test_names_that_look_like_formulas_stay_text():
    unit = {"stages": [{"name": "1/2", "time": "1/2"}, {"name": "$grade"}], "capacity": "2-1"}
    link = {"from": "1-2", "to": "2-3", "through": "2-1"}
    structure = {"network": [link], "source": "1-2", "sink": "2-3"}
    model = cbmlab.load(
        {
            "title": "3+4",
            "parameters": {"grade": "3/4"},
            "components": {"2-1": unit},
            "system": {"structure": structure},
        }
    ).model
    built = model.components["2-1"]
    assert (model.title, model.system.structure.sink, list(built.stage_names)) == ("3+4", "2-3", ["1/2", "3/4"])
    assert (built.capacity, built.stages[0].time.value) == (1, 0.5)


def test_a_parameter_may_be_a_formula():
    model = pump("2 * $rate", parameters={"rate": "1/8"})
    assert cbmlab.load(model).parameters["rate"] == 0.125
    assert cbmlab.solve(model, parameters={"rate": "1/4"}).measures["cost_rate"].value == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("formula", "message"),
    [("1/0", "has no value"), ("1e308 * 10", "has no value"), ("9^9^9^9", "has no value"), ("1/(2", "may hold only")],
)
def test_a_bad_formula_is_refused_by_place(formula, message):
    with pytest.raises(cbmlab.InputError, match=f"components.pump.life.rate is .*{message}"):
        cbmlab.load(pump(formula))
