"""Each fit finds the parameters of a fleet that the engine simulated, and its intervals cover them."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cbmlab
from cbmlab.bundled.data import make_samples as make

FLEETS = 20


def law(distribution, **parameters):
    return {"distribution": distribution, **parameters}


def wear(process, threshold, **parameters):
    return {"degradation": {"wear": {"process": process, "threshold": threshold, **parameters}}}


def kijima(kind):
    return {"life": law("weibull", shape=3, scale=100), "corrective": {"effect": {kind: 0.4}}}


RECOVERING = {
    "stages": [
        {"time": law("exponential", rate=0.2)},
        {"time": law("exponential", rate=0.1), "recovery": law("exponential", rate=0.15)},
    ]
}
FALLING = {"drift": -0.5, "sigma": 0.8}
CURVED = {"shape_rate": 0.05, "scale": 0.3, "time_exponent": 1.5}

# The kind of fit, the maker of its table, the component, units in a fleet, the horizon, options, the truth.
CASES = {
    "weibull": (
        "life",
        make.lives,
        make.BEARING,
        40,
        12000,
        {"distribution": "weibull"},
        {"shape": 2.6, "scale": 9000},
    ),
    "lognormal": (
        *("life", make.lives, {"life": law("lognormal", log_mean=3, log_sd=0.6)}, 40, 40),
        *({"distribution": "lognormal"}, {"log_mean": 3, "log_sd": 0.6}),
    ),
    "gamma life": (
        *("life", make.lives, {"life": law("gamma", shape=3, scale=7)}, 40, 40),
        *({"distribution": "gamma"}, {"shape": 3, "scale": 7}),
    ),
    "falling wiener": (
        "degradation",
        make.wear,
        wear("wiener", -999, **FALLING),
        4,
        100,
        {"process": "wiener"},
        FALLING,
    ),
    "curved gamma": (
        *("degradation", make.wear, wear("gamma", 999, **CURVED), 4, 100),
        *({"process": "gamma", "power_law": True}, CURVED),
    ),
    "power law": ("repairs", make.repairs, make.PUMP, 4, 1500, {"repair": "minimal"}, {"shape": 1.9, "scale": 400}),
    "kijima-1": (
        *("repairs", make.repairs, kijima("kijima_1"), 10, 300),
        *({"repair": "kijima-1"}, {"shape": 3, "scale": 100, "age_kept": 0.4}),
    ),
    "kijima-2": (
        *("repairs", make.repairs, kijima("kijima_2"), 10, 400),
        *({"repair": "kijima-2"}, {"shape": 3, "scale": 100, "age_kept": 0.4}),
    ),
    "states": (
        *("states", make.states, RECOVERING, 40, 32),
        *({"moves": "next,back"}, {"rate_1_2": 0.2, "rate_2_1": 0.15, "rate_2_3": 0.1}),
    ),
    "hazards": (
        "hazards",
        make.monitored,
        make.GEARBOX,
        25,
        9000,
        {},
        {"shape": 2.2, "scale": 16000, "coefficient_z": 0.06},
    ),
}


@functools.cache
def simulated(case):
    _, maker, component, units, horizon, _, _ = CASES[case]
    return maker(component, units * FLEETS, horizon, seed=11)


@pytest.mark.parametrize("case", CASES)
def test_a_large_fleet_gives_back_its_parameters(case):
    kind, *_, options, truth = CASES[case]
    fit = cbmlab.fit(kind, simulated(case), **options)
    for name, value in truth.items():
        estimate = fit.parameters[name]
        width = estimate.high - estimate.low
        assert abs(estimate.value - value) < width < 0.5 * abs(value), name  # the width is four standard errors


@pytest.mark.parametrize("case", CASES)
def test_the_intervals_of_small_fleets_cover(case):
    kind, *_, options, truth = CASES[case]
    table = simulated(case)
    fits = [cbmlab.fit(kind, fleet, **options) for _, fleet in table.groupby(table["unit"].to_numpy() % FLEETS)]
    for name, value in truth.items():
        covered = sum(fit.parameters[name].low <= value <= fit.parameters[name].high for fit in fits)
        assert covered >= stats.binom.ppf(0.001, FLEETS, 0.95), name


@pytest.mark.parametrize("case", ["weibull", "falling wiener", "curved gamma", "kijima-2", "states", "hazards"])
def test_a_fit_does_not_depend_on_the_time_unit(case):
    kind, *_, options, _ = CASES[case]
    table = simulated(case).query("unit <= 40")
    times = [column for column in ("age", "time", "entry") if column in table]
    plain = cbmlab.fit(kind, table, **options).parameters
    exponent = plain["time_exponent"].value if "time_exponent" in plain else 1
    powers = {"drift": -1, "sigma": -0.5, "shape_rate": -exponent, "scale": kind != "degradation", "scale_at_mean": 1}
    for factor in (1e-6, 1e6):
        scaled = cbmlab.fit(kind, table.assign(**{name: table[name] * factor for name in times}), **options).parameters
        for name, estimate in plain.items():
            change = factor ** (-1 if name.startswith("rate_") else powers.get(name, 0))
            assert scaled[name].value == pytest.approx(estimate.value * change, rel=1e-5), name
            if name != "shape_rate":  # whose unit depends on the uncertain exponent
                assert scaled[name].high == pytest.approx(estimate.high * change, rel=1e-3), name


def test_the_transition_matrix_is_that_of_the_simulated_covariate():
    fit = cbmlab.fit("hazards", simulated("hazards"), bands=[20, 45])
    assert fit.details["interval"] == 500
    np.testing.assert_allclose(fit.details["transitions"], make.GEARBOX["hazard"]["transitions"], atol=0.025)


def test_uneven_readings_give_the_transitions_of_a_chain_in_continuous_time():
    random, rows = np.random.default_rng(2), []
    for unit in range(300):
        ages = np.append(0.0, random.uniform(0.3, 2.0, 8).cumsum())
        onset = random.exponential(1 / 0.3)
        rows += [(unit, age, float(age > onset), age == ages[-1] and unit % 2 == 0) for age in ages]
    fit = cbmlab.fit("hazards", pd.DataFrame(rows, columns=["unit", "age", "z", "failed"]), bands=[0.5], interval=1)
    assert fit.details["transitions"][0, 1] == pytest.approx(1 - np.exp(-0.3), abs=0.045)


def test_one_table_of_readings_two_tables_and_spans_give_the_same_hazard():
    long = simulated("hazards").query("unit <= 60")
    readings, ends = long.dropna()[["unit", "age", "z"]], long.groupby("unit").tail(1).drop(columns="z")
    following = long.groupby("unit")[["age", "failed"]].shift(-1)
    spans = (
        long.assign(start=long["age"], stop=following["age"], failed=following["failed"]).drop(columns="age").dropna()
    )
    fits = [cbmlab.fit("hazards", long), cbmlab.fit("hazards", ends, readings=readings), cbmlab.fit("hazards", spans)]
    assert [fit.log_likelihood for fit in fits] == pytest.approx([fits[0].log_likelihood] * 3, abs=1e-8)
