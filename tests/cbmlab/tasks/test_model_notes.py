"""Settings that do nothing get one note from every command, and sound models get none."""

import math

import pytest

import cbmlab
from cbmlab.files.catalogue import example_names
from cbmlab.tasks.model_notes import advisories, register_notes

PUMP = {"life": {"distribution": "weibull", "shape": 2, "scale": 100}, "corrective": {"cost": 5}}
QUICK = {"replications": 4, "engine": "simpy", "jobs": 1}


def notes(horizon=None, **keys):
    return " ".join(advisories(cbmlab.load({"components": {"pump": PUMP | {"count": 3}}} | keys), horizon))


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"parameters": {"age": 5}, "title": "$age"}, 'Nothing uses parameters.age. Write "$age"'),
        ({"parameters": {"horizon": 5}}, "move the line above"),
        ({"crews": {"fitters": {}}}, "No job uses crews.fitters"),
        ({"spares": {"rotor": {"order_up_to": 1}}}, "No job uses spares.rotor"),
        ({"system": {"demand": 4}}, "greatest capacity is 3, so the system is always down"),
        ({"system": {"demand": 2, "structure": {"series": ["pump"]}}}, "greatest capacity is 1"),
        ({"system": {"demand": 3, "structure": {"standby": ["pump"], "k": 2}}}, "greatest capacity is 2"),
        ({"system": {"demand": {"profile": [1, 4]}}}, "down at those times"),
    ],
)
def test_a_setting_that_does_nothing_is_named(keys, note):
    assert note in notes(**keys)


def test_a_yearly_discount_rate_in_an_hourly_model_is_questioned():
    assert f"after time {math.log(100) / 0.08:.3g}" in notes(87600, discount_rate=0.08)
    assert not notes(87600, discount_rate=0.08 / 8760, system={"demand": 3})


def test_every_command_gives_the_note_once():
    model = {
        "parameters": {"age": 50, "idle": 1},
        "components": {"pump": PUMP | {"preventive": {"at_age": "$age", "cost": 1}}},
        "optimize": {"minimize": "cost_rate", "age": {"low": 50, "high": 51, "integer": True}},
    }
    results = [cbmlab.solve(model), cbmlab.optimize(model), cbmlab.optimize(model, by="simulation", **QUICK)]
    results += [command(model, **QUICK) for command in (cbmlab.simulate, cbmlab.validate, cbmlab.report)]
    names = ["parameters.idle"] * 5 + ["the parameter “idle”"]  # a report has no keys
    assert [sum(name in note for note in each.notes) for name, each in zip(names, results, strict=True)] == [1] * 6
    assert results[-1].html.count("Nothing uses") == 1


@pytest.mark.parametrize("name", example_names())
def test_no_example_gets_a_note(name):
    study = cbmlab.load(name)
    assert advisories(study, None) == register_notes(study)[:1]  # which says how the table was read


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize(
    ("kind", "data", "options", "costs"),
    [
        ("life", "sample-lives", {}, {}),
        ("degradation", "sample-wear", {"threshold": 8}, {"inspection_cost": 1, "undetected_cost": 5}),
        ("repairs", "sample-work-orders", {"repair": "kijima-2"}, {}),
        ("states", "sample-states", {}, {"inspection_cost": 1}),
        ("hazards", "sample-oil", {"bands": [20, 45]}, {"inspection_cost": 1}),
        ("hazards", {"time": [3, 9, 4, 7, 12, 6, 8], "load": [2, 1, 1, 2, 1, 3, 2]}, {}, {}),
    ],
)
def test_no_fitted_model_gets_a_note(kind, data, options, costs, priced):
    costs = costs | {"failure_cost": 900, "preventive_cost": 100} if priced else {}
    assert advisories(cbmlab.load(cbmlab.fit(kind, data, **options, **costs)), None) == []
