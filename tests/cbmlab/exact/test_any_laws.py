"""Units that depend on each other and have laws with a memory, against formulas, other methods and the engines."""

import math
from contextlib import suppress

import numpy as np
import pytest
from scipy.integrate import quad

import cbmlab
from cbmlab import Exponential, Fixed, Gamma, Lognormal, Model, NoExactMethodError, Uniform, Weibull
from cbmlab.exact.first_failure.method import LIVES, FirstFailure
from cbmlab.exact.measures import exact_measures

WEAR, REPAIR = Weibull(shape=2.5, scale=100), Lognormal(log_mean=3, log_sd=0.5)
STATED = 1e-5


def pumps(life, repair, structure=None, count=2, **more):
    pump = {"count": count, "life": life, "corrective": {"duration": repair, "crew": "c"}, **more}
    return Model(components={"pump": pump}, crews={"c": {}}, system={"structure": structure or {"parallel": ["pump"]}})


def values(solution):
    return {name: each.value for name, each in solution.measures.items()}


def integral(function, law):
    return quad(function, 0, float(law.isf(1e-15)), points=[*law.kinks, law.mean], epsabs=0, limit=200)[0]


@pytest.mark.parametrize(
    ("life", "repair"),
    [(WEAR, REPAIR), (WEAR, Fixed(30)), (Lognormal(log_mean=5, log_sd=1), Uniform(low=10, high=60))],
)
def test_a_cold_standby_pair_with_any_laws_meets_its_renewal_formulas(life, repair):
    found = values(cbmlab.solve(pumps(life, repair, {"standby": ["pump"]})))
    too_soon = integral(lambda time: life.pdf(time) * repair.sf(time), repair)
    down = integral(lambda time: life.cdf(time) * repair.sf(time), repair)
    assert found["mean_time_to_failure"] == pytest.approx(life.mean * (1 + 1 / too_soon), rel=STATED)
    assert found["unavailability"] == pytest.approx(down / (life.mean + down), rel=STATED)


@pytest.mark.parametrize("repair", [REPAIR, Fixed(1e-4), Weibull(shape=0.7, scale=5)])
def test_a_parallel_pair_with_any_repair_lasts_as_gaver_found(repair):
    too_soon = integral(lambda time: 0.01 * math.exp(-0.01 * time) * repair.sf(time), repair)
    found = values(cbmlab.solve(pumps(Exponential(rate=0.01), repair)))
    assert found["mean_time_to_failure"] == pytest.approx(100 + 50 / too_soon, rel=STATED)


@pytest.mark.parametrize(("count", "needed"), [(2, 1), (3, 2)])
def test_erlang_lives_give_what_their_exponential_stages_give(count, needed):
    structure, stage = {"k_of_n": ["pump"], "k": needed}, {"time": Exponential(mean=40)}
    model = pumps(Gamma(shape=3, scale=40), Exponential(mean=15), structure, count)
    found = cbmlab.solve(model.replace(discount_rate=0.01), horizon=500)
    known = cbmlab.solve(pumps(None, Exponential(mean=15), structure, count, stages=[stage] * 3), horizon=500)
    assert "phases" in found.method
    assert "Markov chain" in known.method
    for name in ("unavailability", "failure_frequency", "waiting_time.c", "mission_reliability", *LIVES):
        assert values(found)[name] == pytest.approx(values(known)[name], rel=STATED)
    assert found.reliability_over_time == pytest.approx(known.reliability_over_time, abs=STATED)
    assert found.availability_over_time == pytest.approx(known.availability_over_time, abs=STATED)


def test_a_worn_pair_that_shares_a_load_and_a_crew_agrees_with_the_engine():
    model = pumps(WEAR, REPAIR, {"parallel": ["pump"], "load_exponent": 1}, today={"age": [80, 10]})
    checked = cbmlab.validate(model, horizon=300, replications=20_000, seed=1, jobs=1, engine="compiled")
    assert {checked.checks[name].verdict for name in ("unavailability", "mission_reliability", *LIVES)} == {"agree"}
    assert any("relative error is 1e-05" in note for note in checked.solution.notes)


def test_a_series_at_one_crew_first_fails_as_if_it_had_none():
    found = values(cbmlab.solve(pumps(WEAR, REPAIR, {"series": ["pump"]})))
    assert found["mean_time_to_failure"] == pytest.approx(WEAR.mean / 2**0.4, rel=STATED)


def test_a_search_does_not_wait_for_phases_unless_it_names_the_first_failure():
    with pytest.raises(NoExactMethodError, match='only solve and by = "exact"'):
        exact_measures(pumps(WEAR, REPAIR))
    apart = Model(components={"pump": {"count": 2, "life": WEAR, "corrective": {"duration": REPAIR}}})
    assert "mission_reliability" not in exact_measures(apart, 100)
    assert "mission_reliability" in exact_measures(apart, 100, ["mission_reliability"])


def test_lives_out_of_reach_are_left_out_with_the_reason_and_the_remedy():
    found = cbmlab.solve(Model(components={"pump": {"count": 4, "life": WEAR, "corrective": {"duration": REPAIR}}}))
    assert not set(LIVES) & set(found.measures)
    assert any("more than 3 units" in note and "simulate with a horizon" in note for note in found.notes)


def test_a_failure_that_the_laws_all_but_forbid_is_refused_rather_than_guessed():
    with pytest.raises(NoExactMethodError, match=r"does not settle|lost in the error"):
        cbmlab.solve(pumps(Weibull(shape=5, scale=1e4), Fixed(2), {"standby": ["pump"]}))


def test_fixed_repairs_that_start_together_are_refused():
    pump = {"count": 2, "life": WEAR, "corrective": {"duration": 5}}
    with pytest.raises(NoExactMethodError, match="fixed length can start together"):
        cbmlab.solve(Model(components={"pump": pump}, shocks={"flood": {"rate": 0.001, "hits": {"pump": {}}}}))


def test_a_value_that_phases_approach_slowly_is_refused_or_within_its_stated_error():
    life = Weibull(shape=0.86, scale=1000)
    first = FirstFailure(pumps(life, Fixed(33.61), {"standby": ["pump"]}), math.inf, thorough=True)
    with suppress(NoExactMethodError), np.errstate(all="ignore"):
        found = first.lives()["mean_time_to_failure"]
        assert found == pytest.approx(life.mean * (1 + 1 / life.cdf(33.61)), rel=first.error)
