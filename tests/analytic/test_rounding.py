"""Numbers that are equal on paper."""

import math

import numpy as np
import pytest

from analytic.rounding import exceeds, leeway, ties


@pytest.mark.parametrize("unit", [1e-30, 1.0, -1.0, 1e30])
def test_rounding_is_no_difference_at_any_size_or_sign(unit):
    summed, written = sum([0.1 * unit] * 3000), 300 * unit * (1 + 1e-15)
    assert summed != written
    assert ties(summed, written)
    assert not exceeds(summed, written)
    assert not exceeds(written, summed)
    assert exceeds(written + 1e-8 * abs(unit), written)
    assert not ties(written + 1e-8 * abs(unit), written)


def test_zero_and_infinity_tie_only_with_themselves_and_nan_with_nothing():
    values = np.array([-math.inf, -1e-300, 0.0, 1e-300, math.inf, math.nan])
    assert (exceeds(values[:, None], values) == (values[:, None] > values)).all()
    assert (ties(values[:, None], values) == (values[:, None] == values)).all()


def test_a_short_wait_on_a_long_clock_has_next_to_no_leeway():
    assert leeway(3.6e12, 0.01) == pytest.approx(1e-8)
    assert leeway(1000.0, 0.1) == pytest.approx(1e-9)
