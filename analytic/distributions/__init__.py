"""Distributions of times and sizes. Methods take a number or an array and return an array."""

from analytic.distributions.base import Distribution, Floats, Shifted, Wrapped, floats
from analytic.distributions.bounded import Empirical, Fixed, Triangular, Uniform
from analytic.distributions.by_hazard import Gompertz, Normal
from analytic.distributions.lives import Exponential, Gamma, Lognormal, Weibull

__all__ = [
    "Distribution",
    "Empirical",
    "Exponential",
    "Fixed",
    "Floats",
    "Gamma",
    "Gompertz",
    "Lognormal",
    "Normal",
    "Shifted",
    "Triangular",
    "Uniform",
    "Weibull",
    "Wrapped",
    "floats",
]
