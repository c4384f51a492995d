"""The choice of an estimator, in each command."""

import pytest
from builders import exponential
from command_line import run_json

import cbmlab

FAST = {"engine": "compiled", "jobs": 1}
TRIPLE = {
    "parameters": {"repair": 5.0},
    "components": {
        "unit": {
            "count": 3,
            "life": exponential(1e4),
            "corrective": {"duration": exponential("$repair"), "cost": "1 / $repair"},
        }
    },
    "system": {"structure": {"parallel": ["unit"]}, "downtime_cost_rate": 1e6},
}


def unavailability(repair):
    return (repair / (1e4 + repair)) ** 3


def cost_rate(repair):
    return 3 / repair / (1e4 + repair) + 1e6 * unavailability(repair)


def test_auto_forces_rare_failures_for_a_precision_and_says_so():
    result = cbmlab.simulate(TRIPLE, precision=0.05, **FAST)
    found = result.measures["unavailability"]
    assert result.to_dict()["estimator"] == "rare"
    assert any('the estimator "rare" reaches the precision sooner' in note for note in result.notes)
    assert found.value == pytest.approx(unavailability(5), abs=4 * found.standard_error)
    assert found.high < 1.05 * found.value


@pytest.mark.parametrize(
    "options",
    [
        {"replications": 30},
        {"precision": 0.05, "replications": 30},
        {"precision": 0.05, "parameters": {"repair": 5000}},
    ],
)
def test_auto_stays_plain_without_a_precision_or_where_that_is_quick(options):
    auto, plain = (cbmlab.simulate(TRIPLE, estimator=name, **options, **FAST) for name in ("auto", "plain"))
    assert auto.estimator == "plain"
    assert auto.measures == plain.measures


def test_the_ordinary_measures_are_those_of_the_plain_run():
    rare, plain = (cbmlab.simulate(TRIPLE, estimator=name, replications=30, **FAST) for name in ("rare", "plain"))
    for name in ("unavailability.unit", "failure_frequency.unit", "cost_rate.corrective", "mean_capacity"):
        assert rare.measures[name].value == pytest.approx(plain.measures[name].value, rel=1e-9)


def test_jobs_and_a_checkpoint_change_no_digit_and_plain_sums_are_kept_apart(tmp_path):
    def measures(estimator, replications, **options):
        return cbmlab.simulate(TRIPLE, estimator=estimator, replications=replications, **FAST | options).measures

    measures("plain", 30, checkpoint=tmp_path)
    measures("rare", 20, checkpoint=tmp_path)
    assert measures("rare", 40, checkpoint=tmp_path, jobs=2) == measures("rare", 40)


def test_validate_can_agree_on_a_rare_failure():
    result = cbmlab.validate(TRIPLE, precision=0.05, **FAST)
    assert (result.to_dict()["estimator"], result.checks["unavailability"].verdict) == ("rare", "agree")


def test_compare_tells_two_rare_failures_apart():
    result = cbmlab.compare(TRIPLE, variants=[{"repair": 6.0}], precision=0.1, **FAST)
    [gap] = [differences["unavailability"] for differences in result.differences.values()]
    assert result.to_dict()["estimator"] == "rare"
    assert gap.low > 0
    assert gap.value == pytest.approx(unavailability(6) - unavailability(5), abs=4 * gap.standard_error)


def test_optimize_weighs_a_rare_failure_against_a_common_cost():
    model = TRIPLE | {"optimize": {"minimize": "cost_rate", "repair": {"low": 1, "high": 8, "integer": True}}}
    found = cbmlab.optimize(model, by="simulation", estimator="rare", replications=30, **FAST)
    assert found.to_dict()["estimator"] == "rare"
    assert found.decision["repair"] == min(range(1, 9), key=cost_rate)


def test_the_command_line_takes_an_estimator():
    assert run_json("simulate", "pump", "--estimator", "plain", "--replications", 5)[1]["estimator"] == "plain"
    with pytest.raises(cbmlab.InputError, match='estimator is "best"; it must be one of: auto, plain, rare'):
        cbmlab.simulate("pump", estimator="best")
    with pytest.raises(cbmlab.InputError, match="gives no totals by period"):
        cbmlab.simulate(TRIPLE, estimator="rare", horizon=100, period=10)
