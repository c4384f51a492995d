"""The cumulative hazard of each standard law that has no greatest value, and its inverse. No survival is formed."""

import math

from sim.core.records import rule
from sim.core.special import gammaincc, gammainccinv, gammaln, log_ndtr, ndtri_exp

EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, GOMPERTZ, NORMAL = range(6)

_MAX_EXPONENT = 600.0
_FAR = 650.0  # a little beyond this cumulative hazard, the survival underflows


@rule
def standard_hazard(family: int, shape: float, age: float) -> float:
    """Return the cumulative hazard at scale 1. An exponential life is a Weibull one of shape 1."""
    if age <= 0.0:
        return 0.0
    if family == LOGNORMAL:
        return -log_ndtr(-math.log(age) / shape)
    if family == GAMMA:
        survival = gammaincc(shape, age)
        return -math.log(survival) if survival > math.exp(-_FAR) else _far_gamma_hazard(shape, age)
    if family == GOMPERTZ:
        return shape * math.expm1(min(age, _MAX_EXPONENT))
    if family == NORMAL:
        return log_ndtr(shape) - log_ndtr(shape - age)
    return math.exp(min(shape * math.log(age), _MAX_EXPONENT))


@rule
def standard_age(family: int, shape: float, hazard: float) -> float:
    """Return the age by which the cumulative hazard reaches `hazard`, which is positive."""
    if family == LOGNORMAL:
        return math.exp(min(-shape * ndtri_exp(-hazard), _MAX_EXPONENT))
    if family == GAMMA:
        age = gammainccinv(shape, math.exp(-min(hazard, _FAR)))
        for _ in range(30 if hazard > _FAR else 0):  # Newton's method; so far out, the hazard is all but straight
            step = (hazard - _far_gamma_hazard(shape, age)) / _far_gamma_rate(shape, age)
            age += step
            if abs(step) < 1e-13 * age:
                break
        return age
    if family == GOMPERTZ:
        return math.log1p(hazard / shape)
    if family == NORMAL:
        return max(shape - ndtri_exp(log_ndtr(shape) - hazard), 0.0)
    return math.exp(min(math.log(hazard) / shape, _MAX_EXPONENT))


@rule
def standard_log_density(family: int, shape: float, age: float) -> float:
    """Return the logarithm of the density at a positive age, but for a constant."""
    if family == LOGNORMAL:
        score = math.log(age) / shape
        return -math.log(age) - score * score / 2.0
    if family == GAMMA:
        return (shape - 1.0) * math.log(age) - age
    if family == NORMAL:
        return -(age - shape) * (age - shape) / 2.0
    return (age if family == GOMPERTZ else (shape - 1.0) * math.log(age)) - standard_hazard(family, shape, age)


@rule
def _far_gamma_hazard(shape: float, age: float) -> float:
    return math.log(_far_gamma_rate(shape, age)) + age - (shape - 1.0) * math.log(age) + gammaln(shape)


@rule
def _far_gamma_rate(shape: float, age: float) -> float:
    """Return the hazard rate by Legendre's continued fraction."""
    rest = 0.0
    for term in range(12, 0, -1):
        rest = term * (shape - term) / (age - shape + 2 * term + 1 + rest)
    return 1.0 + (1.0 - shape + rest) / age
