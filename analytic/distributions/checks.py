"""Checks of the parameters of a distribution. A complaint begins with the key at fault."""

import math

import numpy as np

from analytic.errors import InputError


def convention_of(law: str, *conventions: dict[str, float | None]) -> str:
    """Return the first name of the one convention that is given in full."""
    given = [name for convention in conventions for name, value in convention.items() if value is not None]
    if not any(given == list(convention) for convention in conventions):
        choices = ", or ".join(" and ".join(convention) for convention in conventions)
        raise InputError(f"{law} distribution takes {choices}; got {' and '.join(given) or 'nothing'}.")
    return given[0]


def as_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{name} is {value!r}; it must be a number.")
    return float(value)


def as_finite(name: str, value: object) -> float:
    number = as_number(name, value)
    if not math.isfinite(number):
        raise InputError(f"{name} is {number:g}; it must be a finite number.")
    return number


def as_positive(name: str, value: object) -> float:
    number = as_finite(name, value)
    if number <= 0:
        raise InputError(f"{name} is {number:g}; it must be positive.")
    return number


def as_non_negative(name: str, value: object) -> float:
    number = as_finite(name, value)
    if number < 0:
        raise InputError(f"{name} is {number:g}; it must be zero or more.")
    return number
