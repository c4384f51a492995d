import pytest

import cbmlab
from cbmlab.tasks.sensitivity import task as sensitivity
from cbmlab.tasks.sensitivity.inputs import inputs_of
from cbmlab.tasks.simulators import simulator_of
from sim.replications.workers import Workers


def units_in_series(count, repair=10):
    """Unit i has the mean life 90 and costs i + 1 a repair, so it adds (i + 1) / (life + repair) to the cost rate."""
    life = {"distribution": "exponential", "mean": 90}
    parts = {f"u{i}": {"life": life, "corrective": {"duration": repair, "cost": i + 1}} for i in range(count)}
    return cbmlab.load({"components": parts, "system": {"structure": {"series": list(parts)}}})


def test_exact_changes_match_the_renewal_reward_formula():
    study = units_in_series(1)
    found = sensitivity.exact_sensitivity(study.model, inputs_of(study), "cost_rate")
    assert [each.label for each in found.influences] == [
        "u0: corrective cost",
        "u0: life (mean)",
        "u0: corrective duration",
    ]
    changes = [change.value + 0.01 for each in found.influences for change in (each.lower, each.higher)]
    assert changes == pytest.approx([0.9 / 100, 1.1 / 100, 1 / 91, 1 / 109, 1 / 99, 1 / 101])


def test_simulated_changes_find_the_strongest_inputs_and_cover_the_formula():
    study = units_in_series(5)
    with Workers(jobs=1) as workers:
        planned = simulator_of(study, warm_up=200, length=10_000)
        found = sensitivity.simulated_sensitivity(inputs_of(study), "cost_rate", planned, workers, 1, 1000)
    changes = {each.label: each.lower for each in found.influences}
    assert (found.varied, len(changes)) == (15, 10)
    for label, expected in (("u4: life (mean)", 5 / 91 - 5 / 100), ("u3: corrective cost", -0.4 / 100)):
        assert abs(changes[label].value - expected) < 4 * changes[label].standard_error < 0.5 * abs(expected)


def test_a_spent_budget_is_owned_up_to(monkeypatch):
    monkeypatch.setattr(sensitivity, "MAX_EXACT_EFFORT", 1e-9)
    study = units_in_series(2)
    found = sensitivity.exact_sensitivity(study.model, inputs_of(study), "cost_rate")
    assert (found.varied, found.left_out) == (1, 5)


def test_decisions_and_numbers_that_follow_a_parameter_are_not_inputs():
    labels = [each.label for each in inputs_of(cbmlab.load("age-replacement"))]
    assert labels == ["shape", "scale", "preventive_cost", "failure_cost"]


def test_the_components_that_are_named_first_come_first():
    assert [each.label[:2] for each in inputs_of(units_in_series(2), ["u1", "u0"])] == ["u1"] * 3 + ["u0"] * 3


@pytest.mark.parametrize(
    "law",
    [
        7.0,
        {"distribution": "exponential", "rate": 2},
        {"distribution": "weibull", "shape": 2, "scale": 3},
        {"distribution": "lognormal", "log_mean": -1, "log_sd": 0.5},
        {"distribution": "gamma", "mean": 4, "sd": 1},
        {"distribution": "uniform", "low": 1, "high": 5},
    ],
)
def test_varying_a_distribution_stretches_every_quantile(law):
    study = units_in_series(1, repair=law)
    varied = next(each for each in inputs_of(study) if "duration" in each.label).scaled(1.1)
    before, after = (model.components["u0"].corrective.duration.ppf([0.1, 0.9]) for model in (study.model, varied))
    assert after == pytest.approx(1.1 * before)


def test_a_side_that_the_model_does_not_allow_is_left_empty():
    valve = {"hidden": True, "life": {"distribution": "exponential", "mean": 100}, "corrective": {"cost": 1}}
    study = cbmlab.load({"components": {"valve": valve | {"inspection": {"interval": 1, "miss_chance": 0.95}}}})
    found = sensitivity.exact_sensitivity(study.model, inputs_of(study), "unavailability").influences[0]
    assert (found.label, found.higher) == ("valve: inspection miss chance", None)
    assert found.lower.value < 0
