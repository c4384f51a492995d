import math

import pytest

import cbmlab
from analytic.distributions import Exponential, Shifted
from analytic.race import Race
from tests.support.builders import model_of


def test_minimal_repairs_begin_at_the_shift():
    failures = Race([Exponential(mean=5)]).expected_hazard(Shifted(Exponential(mean=2), 3))
    assert failures == pytest.approx(math.exp(-3 / 5) * 5 / 2, rel=1e-9)


def test_units_with_empirical_lives_are_not_taken_to_fall_out_of_step():
    # Both can be down only in the last tenth of every ten, so together 0.1 (2/3)^2 of the time, not (1/15)^2.
    unit = {"life": {"distribution": "empirical", "values": [9, 19]}, "corrective": {"duration": 1}}
    with pytest.raises(cbmlab.NoExactMethodError):
        cbmlab.solve(model_of(a=unit, b=unit))
