import json
import math

import numpy as np
import openpyxl
import pytest

import cbmlab
from cbmlab.cli import main

QUICK = {"engine": "compiled", "jobs": 1}


def exact(example, measure="cost_rate", **parameters):
    return cbmlab.solve(example, parameters=parameters).measures[measure].value


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code, capsys.readouterr()


def only_difference(comparison, measure="cost_rate"):
    (differences,) = comparison.differences.values()
    return differences[measure]


def test_paired_intervals_cover_the_exact_difference_95_times_in_100():
    models = [cbmlab.load("age-replacement", {"pm_age": age}) for age in (500, 600)]
    expected = exact("age-replacement", pm_age=600) - exact("age-replacement", pm_age=500)
    gaps = [only_difference(cbmlab.compare(*models, replications=30, seed=seed, **QUICK)) for seed in range(200)]
    assert 181 <= sum(gap.low <= expected <= gap.high for gap in gaps) <= 198  # three standard deviations


def test_common_random_numbers_beat_independent_runs():
    found = cbmlab.compare("age-replacement", variants=[{"pm_age": 520}], replications=400, **QUICK)
    errors = [measures["cost_rate"].standard_error for measures in found.models.values()]
    assert only_difference(found).standard_error < 0.3 * math.hypot(*errors)
    assert list(found.models) == ["age-replacement (pm_age=500)", "age-replacement (pm_age=520)"]


def test_a_model_does_not_differ_from_itself():
    found = cbmlab.compare("gamma-wear", "gamma-wear", replications=100, **QUICK)
    assert only_difference(found).to_dict() == {"value": 0, "low": 0, "high": 0, "standard_error": 0}
    alone = cbmlab.simulate("gamma-wear", replications=100, **QUICK)
    assert found.models["gamma-wear #1"]["cost_rate"] == alone.measures["cost_rate"]


def test_unlike_models_are_compared_on_the_measures_that_they_share():
    found = cbmlab.compare("cold-standby", "bridge", parameters={"demand": 2}, replications=100, **QUICK)
    gap, expected = only_difference(found, "availability"), 0.6561 - 1.1 / 1.11
    assert gap.value == pytest.approx(expected, abs=4 * gap.standard_error)
    assert "utilisation.repairer" not in found.differences["bridge"]
    assert len(found.plot().axes) == 2


def test_failures_that_were_never_seen_leave_the_difference_open():
    found = cbmlab.compare(
        "cold-standby",
        variants=[{"mean_life": 2e9}],
        parameters={"mean_life": 1e9},
        horizon=10,
        replications=50,
        **QUICK,
    )
    gap = only_difference(found, "availability")
    assert gap.low < 0 < gap.high
    assert "No system failure was seen" in found.notes[0]


def test_a_comparison_runs_until_its_precision_and_alike_on_two_jobs():
    settings = QUICK | {"variants": [{"pm_age": 900}], "precision": 0.005}
    found = cbmlab.compare("age-replacement", **settings)
    gap = only_difference(found)
    assert 0.002 < (gap.high - gap.value) / 0.003462 <= 0.00505
    assert cbmlab.compare("age-replacement", **settings | {"jobs": 2}).differences == found.differences


def test_a_sweep_is_exact_where_it_can_be():
    found = cbmlab.sweep("hidden-failure", {"interval": np.array([100, 1000]), "failure_rate": [1e-4, 1e-3]})
    expected = [-math.expm1(-x) / x for x in (0.01, 0.1, 0.1, 1.0)]
    assert (found.by, found.to_frame()["availability"].tolist()) == ("exact", pytest.approx(expected))
    assert len(found.plot().axes[0].lines) == 2


def test_the_default_grid_spans_the_ranges_of_the_decisions_that_are_not_set():
    assert cbmlab.sweep("engine", parameters={"inspection_rate": 0.01}).grid == {"threshold": (1, 2, 3, 4)}
    rates = cbmlab.sweep("engine", {"inspection_rate": None}).grid["inspection_rate"]
    assert rates[::10] == pytest.approx((0.0005, 0.005, 0.05))


def test_a_simulated_sweep_matches_the_exact_one_and_goes_on_past_a_bad_point():
    found = cbmlab.sweep("age-replacement", {"pm_age": [0, 300, math.inf]}, by="simulation", replications=300, **QUICK)
    assert "must be positive" in found.points[0].problem
    for point in found.points[1:]:
        cost = point.measures["cost_rate"]
        assert cost.value == pytest.approx(exact("age-replacement", **point.parameters), abs=4 * cost.standard_error)
    assert [tick.get_text() for tick in found.plot().axes[0].get_xticklabels()] == ["0", "300", "never"]


def test_a_sweep_simulates_every_point_if_one_has_no_exact_answer(tmp_path):
    (tmp_path / "worn.toml").write_text("""format = 1
parameters.shape = 1
[components.unit]
life = { distribution = "weibull", shape = "$shape", scale = 500 }
stages = [{ time = 40 }, { time = { distribution = "exponential", mean = 30 } }]
corrective = { duration = 2 }
inspection = { interval = 10 }
""")
    assert cbmlab.sweep(tmp_path / "worn.toml", {"shape": [1]}).by == "exact"
    found = cbmlab.sweep(tmp_path / "worn.toml", {"shape": [1, 2]}, replications=5, **QUICK)
    assert found.by == "simulation"
    assert all(point.measures["availability"].low is not None for point in found.points)


def test_a_saved_sweep_holds_more_than_the_measures_shown(tmp_path):
    cbmlab.sweep("age-replacement", {"pm_age": [300]}, measures=["cost_rate"]).save(tmp_path / "sweep.xlsx")
    header = next(openpyxl.load_workbook(tmp_path / "sweep.xlsx").worksheets[0].values)
    assert {"pm_age", "cost_rate", "cost_rate.corrective"} <= set(header)


def test_the_command_line_reads_lists_and_ranges(capsys):
    over = ["--over", "pm_age=10:1000:3:log", "--over", "shape=1,2.5", "--over", "scale=1000:2000:3"]
    status, printed = run(capsys, "sweep", "age-replacement", *over, "--json")
    grid = {"pm_age": [10, 100, 1000], "shape": [1, 2.5], "scale": [1000, 1500, 2000]}
    assert (status, json.loads(printed.out)["grid"]) == (0, grid)


def test_the_command_line_compares_variants(capsys):
    variant = ["--variant", "interval=30,replace_at=9"]
    status, printed = run(capsys, "compare", "gamma-wear", *variant, "--replications", "20", "--jobs", "1")
    assert status == 0
    assert "gamma-wear (interval=30, replace_at=9): cost per week higher by" in printed.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare engine", "from 2 to 100 models"),
        ("compare engine gamma-wear", '"hour" and "week"'),
        ("compare engine pump --set treshold=1", 'Did you mean "threshold"'),
        ("compare engine --variant threshold", "--variant is"),
        ("compare age-replacement --variant pm_age=9 --precision 1e-200", "would take hours"),
        ("sweep bridge", "nothing to sweep"),
        ("sweep bridge --over demand", "has no range"),
        ("sweep bridge --over demnd=1,2", 'Did you mean "demand"'),
        ("sweep bridge --over demand=1:2", "LOW:HIGH:COUNT"),
        ("sweep bridge --over demand=1,,2", "LOW:HIGH:COUNT"),
        ("sweep bridge --over demand=1 --over demand=2", "twice"),
        ("sweep bridge --over demand=1:2:999999999999", "over 20,000 points"),
        ("sweep bridge --over demand=1:2:3000 --by simulation", "limit is 2,000"),
        ("sweep bridge --over mean_life=-1,0", "no point of the grid"),
        ("sweep bridge --over demand=1 --measure availabilty", 'Did you mean "availability"'),
        ("sweep shock-erosion --by exact", "no exact method"),
    ],
)
def test_bad_requests_exit_with_2_and_the_reason(capsys, arguments, message):
    status, printed = run(capsys, *arguments.split())
    assert status == 2
    assert message in printed.err


def test_a_sweep_gives_the_mean_time_to_failure_and_puts_the_longest_first():
    result = cbmlab.sweep("cold-standby", {"mean_repair": [5, 20]}, measures="mean_time_to_failure")
    # Two lives of 100, and one more for each repair that ends before the running unit fails.
    assert list(result.to_frame()["mean_time_to_failure"]) == pytest.approx([200 + 100**2 / 5, 200 + 100**2 / 20])
    assert str(result).startswith("The highest mean time to the first system failure is 2,200 hours")


def test_sweep_and_compare_say_what_a_model_leaves_out_and_where():
    unit = {"life": {"distribution": "exponential", "mean": 10}, "corrective": {"duration": 1}, "today": {"age": 5}}
    model = {"parameters": {"idle": 1, "demand": 1}, "components": {"unit": unit}, "system": {"demand": "$demand"}}
    swept = cbmlab.sweep(model, {"demand": [1, 2]})
    compared = cbmlab.compare(model, variants=[{"demand": 2}], replications=2, engine="simpy", jobs=1)
    for result in (swept, compared):
        idle, today, demand = result.notes[:3]
        assert (idle[:28], today[:31]) == ("Nothing uses parameters.idle", "The long run leaves out today's")
        assert "2: system.demand reaches 2" in demand.replace(")", "")


def test_a_variant_of_a_register_goes_by_what_it_was_given():
    quick = {"horizon": 100, "replications": 2, "engine": "simpy", "jobs": 1}
    result = cbmlab.compare("process-plant", variants=[{"interval.pump": 9000}], **quick)
    assert list(result.models) == ["process-plant", "process-plant (interval.pump=9000)"]
