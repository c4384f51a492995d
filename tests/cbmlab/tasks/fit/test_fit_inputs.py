"""Awkward data get a right answer or a clear refusal, and every fit writes a model that runs."""

import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cbmlab
from analytic.errors import InputError
from cbmlab.cli import main
from cbmlab.files.tables import reading

COSTS = {"failure_cost": 9000, "preventive_cost": 1500}
SAMPLES = {
    "life": ("sample-lives", {}, COSTS),
    "degradation": ("sample-wear", {"threshold": 8}, COSTS | {"inspection_cost": 100, "undetected_cost": 50}),
    "repairs": ("sample-work-orders", {"repair": "minimal"}, COSTS),
    "states": ("sample-states", {}, COSTS | {"inspection_cost": 100}),
    "hazards": ("sample-oil", {"bands": [20, 45]}, COSTS | {"inspection_cost": 10}),
}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"time": [100, 200], "event": [0, 0]}, r"no unit failed.*above 100\.1 with 95%"),
        ({"time": [5, 8, 10], "event": [0, 0, 1]}, "show no spread"),
        ({"time": [7, 7, 7]}, "show no spread"),
        ({"lower": [0, 0, 0], "upper": [3, 5, 9]}, "show no spread"),
        ({"lower": [0, 0, 5, 9], "upper": [2, 3, None, None]}, "no peak"),
        ({"time": [101, 102, 104, 900, 9000], "entry": [100] * 5, "event": [1, 1, 1, 0, 0]}, "no peak"),
        ({"time": [5, 0, 9]}, 'row 2: time is "0"; a failure at age zero'),
        ({"time": [5, -3, 9]}, 'row 2: time is "-3"; an age cannot be negative'),
        ({"time": [5, 6, 9], "entry": [0, 7, 0]}, 'row 2: entry is "7"'),
        ({"lower": [5, 6], "upper": [7, 2]}, 'row 2: upper is "2"; it must be at least lower'),
        ({"time": [5, 6], "count": [1, 0.5]}, "row 2: count .* whole number"),
        ({"time": [5, 6], "event": [1, 2]}, 'row 2: event is "2".*--failed'),
        ({"time": [5, 6], "censored": [1, 0]}, "may mean either.*--failed"),
        ({"time": [5, 6, 7], "flag": [1, 0, 1]}, "flag may say which units failed.*--event"),
        ({"date": ["2020-01-31", "2021-01-31"]}, "holds dates, but a life is an age"),
    ],
)
def test_lives_that_determine_no_weibull_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        cbmlab.fit("life", table, distribution="weibull")


def test_one_failure_at_the_largest_time_gives_an_exponential_only_on_request():
    table = {"time": [5, 8, 10], "event": [0, 0, 1]}
    with pytest.raises(InputError, match=r"no weibull or lognormal or gamma fit.*--distribution exponential"):
        cbmlab.fit("life", table)
    assert cbmlab.fit("life", table, distribution="exponential").parameters["mean"].value == pytest.approx(23)


def test_heavy_censoring_gives_the_root_of_the_likelihood_equation():
    times, counts, failed = np.array([3.0, 20, 41, 50]), np.array([1, 1, 1, 10**6]), np.array([1, 1, 1, 0])
    fit = cbmlab.fit("life", {"time": times, "count": counts, "event": failed}, distribution="weibull")
    shape = fit.parameters["shape"].value
    assert np.average(np.log(times), weights=counts * times**shape) - 1 / shape == pytest.approx(
        np.log(times[:3]).mean()
    )
    assert fit.parameters["scale"].value == pytest.approx((counts @ times**shape / 3) ** (1 / shape), rel=1e-5)
    assert "extrapolated" in " ".join(fit.notes)


def test_every_way_of_writing_the_same_records_gives_one_fit():
    words = {"time": [4, 4, 6, 9, 12, 0], "status": ["left", "Left", "F", "F", "S", "S"]}
    bounds = {"lower": [None, 6, 9, 12], "upper": [4, 6, 9, None], "count": [2, 1, 1, 1]}
    dated = {"installed": ["1970-01-01"] * 5, "date": [f"1970-01-{day:02}" for day in (5, 5, 7, 10, 13)]}
    dated["status"] = words["status"][:5]
    fits = [cbmlab.fit("life", table, distribution="weibull") for table in (words, bounds, dated)]
    expected = stats.weibull_min.fit(stats.CensoredData(uncensored=[6, 9], left=[4, 4], right=[12]), floc=0)
    for fit in fits:
        assert [each.value for each in fit.parameters.values()] == pytest.approx(expected[::2], rel=1e-4)
    assert "1 row with no units or no time under observation left out" in fits[0].notes[0]


def test_a_level_that_goes_back_rules_out_gamma_wear_but_not_wiener():
    fit = cbmlab.fit("degradation", {"time": [0, 1, 2, 3, 4], "level": [0, 2, 1, 4, 6]})
    assert (fit.model, fit.parameters["drift"].value) == ("wiener", pytest.approx(1.5))
    assert "gamma wear never goes back" in fit.notes[0]


def test_falling_gamma_wear_mirrors_rising_wear():
    rising = cbmlab.fit("degradation", "sample-wear", threshold=8)
    table = pd.read_csv(reading.SAMPLES / "sample-wear.csv", comment="#").eval("wear_mm = 20 - wear_mm")
    falling = cbmlab.fit("degradation", table.sample(frac=1, random_state=1), threshold=12)
    assert falling.log_likelihood == pytest.approx(rising.log_likelihood)
    frequencies = [cbmlab.solve(fit.to_model()).measures["failure_frequency"].value for fit in (rising, falling)]
    assert frequencies[0] == pytest.approx(frequencies[1])


def test_work_orders_are_sorted_cleaned_and_restarted_at_replacements():
    rows = [(31, "CM", 10), (1, "start", None), (11, "CM", 30), (11, "CM", 30), (11, "CM", 20), (14, "PM", 1)]
    rows += [(16, "swap", 500), (20, "CM", -5)]
    orders = pd.DataFrame(
        [("A", f"2020-01-{day:02}", *rest) for day, *rest in rows], columns=["asset", "date", "type", "cost"]
    )
    fit = cbmlab.fit("repairs", orders, replaced="swap", end="2020-02-05", repair="minimal")
    ages = {"unit": [1, 1, 2, 2, 2], "age": [10, 15, 4, 15, 20], "event": [1, 0, 1, 1, 0]}
    assert fit.log_likelihood == pytest.approx(cbmlab.fit("repairs", ages, repair="minimal").log_likelihood)
    assert fit.details["mean_costs"] == {"failure_cost": 30, "preventive_cost": 500}


def test_one_system_gives_crows_estimate_and_laplaces_score():
    times = np.array([30.0, 55, 70, 82, 91, 97])
    fit = cbmlab.fit("repairs", {"time": times}, end=100)
    assert fit.parameters["shape"].value == pytest.approx(6 / np.log(100 / times).sum())
    assert fit.details["trend"]["score"] == pytest.approx((times.mean() - 50) / (100 / math.sqrt(12 * 6)))


def test_states_may_be_words_or_ratings_that_fall():
    states = [0] * 10 + [1] * 3 + [0] * 7
    panel = {"unit": list(range(10)) * 2, "year": [2000] * 10 + [2002] * 10}
    by_word = cbmlab.fit("states", panel | {"state": [["Good", "poor"][each] for each in states]}, states="good,poor")
    by_rating = cbmlab.fit("states", panel | {"state": [9 - each for each in states]})
    for fit in (by_word, by_rating):
        assert fit.parameters["rate_1_2"].value == pytest.approx(-math.log(0.7) / 2)


@pytest.mark.parametrize(
    ("kind", "table", "options", "message"),
    [
        ("lives", "sample-lives", {}, 'Did you mean "life"'),
        ("life", "sample-lives", {"threshold": 3}, "fit life has no option --threshold"),
        ("life", "sample-lives", {"failure_cost": -1}, "--failure-cost is -1; it must be positive"),
        ("life", "sample-lives", {"failure_cost": 5}, "add --preventive-cost"),
        ("degradation", "sample-wear", {}, "--threshold"),
        ("degradation", "sample-wear", {"threshold": -1}, "the readings move above 0"),
        ("degradation", {"time": [0, 1, 1], "level": [0, 1, 2]}, {}, "rows 2 and 3 give one unit two readings"),
        ("degradation", {"time": range(5), "level": range(5)}, {}, "no scatter"),
        ("repairs", {"time": [3, 9], "event": [0, 1]}, {"end": 2}, "holds no failure"),
        ("repairs", {"time": [9]}, {}, "greatest age"),
        ("states", {"unit": [1, 1, 2, 2], "time": [0, 1, 0, 1], "state": [1, 2, 1, 2]}, {}, "no peak"),
        ("states", "sample-states", {"moves": "1-9"}, "--moves has"),
        ("states", "sample-states", {"bands": "2,4,3"}, "in order"),
        ("hazards", "sample-oil", {}, "--bands iron="),
        ("hazards", {"time": [1, 2, 3], "event": [1, 1, 0], "z": [4, 4, 4]}, {}, "same throughout"),
        ("hazards", {"time": [1, 2, 3, 4], "event": [1, 1, 0, 0], "z": [5, 5, 2, 2]}, {}, "no peak"),
    ],
)
def test_what_cannot_give_a_model_is_refused_with_its_cause(kind, table, options, message):
    with pytest.raises(InputError, match=message):
        cbmlab.fit(kind, table, **options).to_model()


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_fit_writes_a_model_that_the_solver_and_the_engine_agree_on(kind, tmp_path):
    sample, options, costs = SAMPLES[kind]
    fit = cbmlab.fit(kind, sample, component='north "pump"', **options, **costs)
    fit.save(tmp_path / "fit.toml")
    exact = cbmlab.solve(tmp_path / "fit.toml").measures["cost_rate"].value
    rate = cbmlab.simulate(tmp_path / "fit.toml", replications=30, engine="simpy", jobs=1).measures["cost_rate"]
    assert rate.value == pytest.approx(exact, abs=4 * rate.standard_error)
    assert fit.plot().axes[0].has_data()
    assert set(json.loads(json.dumps(fit.to_dict(), allow_nan=False))["parameters"][next(iter(fit.parameters))]) == {
        "value",
        "low",
        "high",
    }


@pytest.mark.parametrize("kind", SAMPLES)
def test_without_costs_the_model_runs_and_none_is_invented(kind):
    sample, options, _ = SAMPLES[kind]
    model = cbmlab.fit(kind, sample, **options).to_model()
    measures = cbmlab.simulate(model, replications=4, engine="simpy", jobs=1).measures
    assert (measures["cost_rate"].value, measures["failure_frequency"].value > 0) == (0, True)
    with pytest.raises(InputError, match=r"\[optimize\]"):
        cbmlab.optimize(model)


def test_two_fits_can_be_included_in_one_model(tmp_path):
    cbmlab.fit("life", {"time": [10, 30]}, distribution="exponential", component="a").save(tmp_path / "a.toml")
    cbmlab.fit("life", {"time": [4, 6]}, distribution="exponential", component="b").save(tmp_path / "b.toml")
    (tmp_path / "both.toml").write_text(
        'format = 1\ninclude = ["a.toml", "b.toml"]\nsystem.structure.series = ["a", "b"]'
    )
    assert cbmlab.solve(tmp_path / "both.toml").measures["failure_frequency"].value == pytest.approx(1 / 20 + 1 / 5)


def test_fixed_covariates_become_parameters_that_rescale_the_life():
    random = np.random.default_rng(1)
    load = random.integers(-3, -1, 300)
    fit = cbmlab.fit("hazards", {"time": random.weibull(2, 300) * np.exp(-load / 2), "load": load})
    shape, scale, _, coefficient = (each.value for each in fit.parameters.values())
    life = cbmlab.load(fit.to_model(), {"covariate_load": -2}).model.components["part"].life
    assert life.scale == pytest.approx(scale * math.exp(2 * coefficient / shape))


def test_the_command_prints_json_writes_files_and_spares_its_data(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("km,broke\n10,x\n30,-1\n20,x\n")
    arguments = ["fit", "life", "d.csv", "--event", "broke", "--failed", "x", "--distribution", "exponential"]
    with pytest.raises(SystemExit, match="0"):
        main([*arguments, "--json", "-o", "m.toml", "--plot", "p.svg"])
    out, err = capsys.readouterr()
    assert json.loads(out)["parameters"]["mean"]["value"] == pytest.approx(30)
    assert tomllib.loads((tmp_path / "m.toml").read_text())["time_unit"] == "km"
    assert "--failure-cost and --preventive-cost" in err
    assert "<svg" in (tmp_path / "p.svg").read_text()
    with pytest.raises(SystemExit, match="2"):
        main([*arguments, "-o", "d.csv"])


def test_units_are_never_joined_for_want_of_a_known_column_name():
    table = {
        "laser": list("aaabbb"),
        "hours": [0, 2, 4, 1, 3, 5],
        "level": [0, 2, 5, 50, 51, 54],
        "Remarks": ["ok"] * 6,
    }
    fit = cbmlab.fit("degradation", table, process="wiener")
    assert (fit.parameters["drift"].value, fit.unused_columns) == (pytest.approx(9 / 8), ("Remarks",))
    with pytest.raises(InputError, match="which column is the unit"):
        cbmlab.fit("degradation", table | {"site": ["north", "south"] * 3})
