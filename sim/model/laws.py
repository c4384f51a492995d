"""Distributions as model files write them: a table that names one, or a bare number for a fixed value."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, GetJsonSchemaHandler, InstanceOf, WithJsonSchema

from analytic.distributions import (
    Distribution,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Shifted,
    Triangular,
    Uniform,
    Weibull,
    Wrapped,
)
from analytic.errors import InputError
from sim.model.spec import reject, require_known, require_ordinary, show, suggest

# Each family, with the sets of keys that can describe it. Any may also have a shift.
FAMILIES: dict[str, tuple[type[Distribution], list[list[str]]]] = {
    "exponential": (Exponential, [["rate"], ["mean"]]),
    "weibull": (Weibull, [["shape", "scale"]]),
    "lognormal": (Lognormal, [["log_mean", "log_sd"], ["mean", "sd"]]),
    "gamma": (Gamma, [["shape", "scale"], ["mean", "sd"]]),
    "gompertz": (Gompertz, [["shape", "rate"]]),
    "normal": (Normal, [["mean", "sd"]]),
    "uniform": (Uniform, [["low", "high"]]),
    "triangular": (Triangular, [["low", "mode", "high"]]),
    "empirical": (Empirical, [["values"]]),
    "fixed": (Fixed, [["value"]]),
}

INSTANT = Fixed(0.0)
NEVER = Fixed(math.inf)


def _read_law(value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return _plainest(value)
    if isinstance(value, Mapping):
        return _plainest(_read_table(dict(value)))
    if hasattr(value, "cdf") and hasattr(value, "ppf"):
        if getattr(value, "numargs", 0):
            reject("", "is a family of distributions; give it its parameters, as in weibull_min(2, scale=900).")
        if not value.ppf(0.0) >= 0:
            reject("", "can be negative; truncate the distribution at zero.")
        return Wrapped(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        example = '{ distribution = "exponential", mean = 10 }'
        reject("", f"is {show(value)}; it must be a number or a table such as {example}.")
    if not value >= 0:
        reject("", f"is {value:g}; it must be a number, zero or more.")
    require_ordinary("", value)
    return Fixed(value)


def _read_table(table: dict[str, Any]) -> Distribution:
    if "distribution" not in table:
        reject("distribution", f"is missing. Choose from: {', '.join(FAMILIES)}.")
    name = str(table.pop("distribution")).lower()
    require_known("distribution", name, FAMILIES, "distribution")
    family, conventions = FAMILIES[name]
    keys = [key for convention in conventions for key in convention] + ["shift"]
    for key in table:
        if key not in keys:
            reject("", f'has no key "{key}". {suggest(key, keys)}')
    for key, value in table.items():
        for number in value if isinstance(value, list | tuple) else [value]:
            require_ordinary(key, number if isinstance(number, int | float) else 0)
    shift = table.pop("shift", 0.0)
    if not any(set(table) == set(convention) for convention in conventions):
        choices = ", or ".join(" and ".join(convention) for convention in conventions)
        reject("", f"has {' and '.join(table) or 'no parameters'}; {name} takes {choices}.")
    try:
        return Shifted(family(**table), shift)
    except InputError as error:
        key, complaint = str(error).split(" ", 1)
        reject(key, complaint)


def _plainest(law: Distribution) -> Distribution:
    """Write a law in one way only, so that whatever asks for a fixed time or an exponential one recognises it."""
    if type(law) is Empirical and law.values[0] == law.values[-1]:
        return Fixed(law.values[0])
    if type(law) is not Shifted:
        return law
    inner, shift = _plainest(law.law), law.shift
    if type(inner) is Fixed:
        return Fixed(inner.value + shift)
    if type(inner) is Empirical:
        return Empirical(value + shift for value in inner.values)
    if type(inner) is Shifted:
        return Shifted(inner.law, inner.shift + shift)
    return Shifted(inner, shift) if shift else inner


def is_bounded(law: Distribution) -> bool:
    """Say whether a law of `FAMILIES` has a greatest value."""
    inner = law.law if isinstance(law, Shifted) else law
    return isinstance(inner, Fixed | Uniform | Triangular | Empirical) and law != NEVER


def stretched(law: Any, factor: float) -> Distribution:
    """Return the law of `factor` times the variable."""
    if isinstance(law, Shifted):
        return Shifted(stretched(law.law, factor), law.shift * factor)
    keys = {}
    family: Any = next((family for family, _ in FAMILIES.values() if isinstance(law, family)), None)
    if family is None:
        raise InputError("a distribution written in Python cannot be given another mean; use one of cbmlab's own.")
    for key in (field.name for field in fields(family)):
        value = getattr(law, key)
        if key in ("shape", "log_sd"):
            keys[key] = value
        elif key == "log_mean":
            keys[key] = value + math.log(factor)
        elif key == "values":
            keys[key] = [each * factor for each in value]
        else:
            keys["mean" if key == "centre" else key] = value / factor if key == "rate" else value * factor
    result: Distribution = family(**keys)
    return result


def with_mean(law: Distribution, mean: float) -> Distribution:
    """Return a law of the same shape with another mean. Where either mean is 0 or inf, only a fixed time is left."""
    return stretched(law, mean / law.mean) if 0 < law.mean < math.inf and 0 < mean < math.inf else Fixed(mean)


def _takes_time(law: Distribution) -> Distribution:
    if law == INSTANT:
        reject("", "is 0, which would loop for ever in zero time; it must be positive.")
    if isinstance(law, Empirical) and law.values[0] == 0:
        reject("values", "holds 0, but this must take some time; every value must be positive.")
    return law


def _ends(law: Distribution) -> Distribution:
    if law == NEVER:
        reject("", "is inf; it must be finite.")
    return law


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


class _OneOrList(BeforeValidator):
    """Lets one value stand for a list of one."""

    def __get_pydantic_json_schema__(self, schema: Any, describe: GetJsonSchemaHandler) -> dict[str, Any]:
        as_list = describe(schema)
        return {"anyOf": [as_list["items"], as_list]}


Law = Annotated[InstanceOf[Distribution], BeforeValidator(_read_law), WithJsonSchema({"title": "Distribution"})]
Duration = Annotated[Law, AfterValidator(_ends)]
Lifetime = Annotated[Law, AfterValidator(_takes_time)]
ONE_OR_LIST = _OneOrList(_as_list)
