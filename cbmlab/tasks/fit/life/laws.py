"""The laws that `fit life` offers, by name: which compete, how each is fitted, and how it stands in a model file."""

import dataclasses
import math
from typing import Any

import numpy as np

from analytic.distributions import Distribution, Empirical, Triangular
from analytic.errors import InputError
from analytic.fitting.empirical import standing_for
from analytic.fitting.life import FAMILIES, Lives, family_of, fit_life
from analytic.fitting.maximum import Maximum, NoFitError
from analytic.fitting.triangular import fit_triangular
from cbmlab.tasks.fit.options import Options
from sim.model.spec import suggest

# Programs read the winner's parameters by name, so the laws that compete by default stay the same.
USUAL = ("weibull", "lognormal", "gamma", "exponential")
FURTHER = ("gompertz", "normal")
EMPIRICAL, TRIANGULAR = "empirical", "triangular"
MAX_VALUES = 1000

_SHIFTED = "shifted-"
_KNOWN = (*FAMILIES, *(_SHIFTED + name for name in USUAL[:3]), TRIANGULAR, EMPIRICAL)
_SYNONYMS = dict.fromkeys(("weibull3", "weibull-3", "weibull-3p", "weibull_3p"), "shifted-weibull")


def choose_laws(options: Options) -> dict[str, dict[str, float]]:
    """Return the laws to fit, each with the parameters that it holds."""
    names: list[str] = []
    for given in options.distribution:
        name = _SYNONYMS.get(given.lower(), given.lower())
        if name not in (*_KNOWN, "best", "all"):
            raise InputError(f'--distribution is "{name}". {suggest(name, (*_KNOWN, "best"))}')
        names += USUAL if name in ("best", "all") else [name]
    if EMPIRICAL in names and len(names) > 1:
        raise InputError("--distribution empirical has no likelihood to compare with the others; ask for it alone.")
    if not names and (own := set(options.fix or ()) - {"shift"}):
        names = [next((name for name, family in FAMILIES.items() if own <= set(family.names)), "weibull")]
    if options.fix and (rigid := {EMPIRICAL, TRIANGULAR} & set(names)):
        raise InputError(f"--fix does not go with --distribution {rigid.pop()}; leave it out.")
    return {name: options.held(_parameter_names(name), name) for name in names or USUAL}


def _parameter_names(name: str) -> list[str]:
    family = FAMILIES.get(name.removeprefix(_SHIFTED))
    return [*family.names, "shift"] if family else []


def fit_law(lives: Lives, name: str, held: dict[str, float]) -> Maximum:
    """Fit a law by its name."""
    if name == TRIANGULAR:
        return fit_triangular(lives)
    if name == EMPIRICAL:
        if (lives.lower != lives.upper).any() or lives.entry.any():
            raise NoFitError("a list of values cannot hold survivors, intervals or units that came under watch late")
        return Maximum((), np.zeros((0, 0)), math.nan, {})
    return fit_life(lives, name.removeprefix(_SHIFTED), held, shift=name.startswith(_SHIFTED))


@dataclasses.dataclass(frozen=True)
class FittedLaw:
    """A law, and what a model file needs to state it."""

    law: Distribution
    life: dict[str, str]
    settings: dict[str, Any]
    record: dict[str, Any]

    @classmethod
    def of(cls, lives: Lives, name: str, found: Maximum) -> "FittedLaw":
        """Describe a fit."""
        family, shift = name.removeprefix(_SHIFTED), "shift" in found.values
        life = {"distribution": family} | {parameter: f"${parameter}" for parameter in found.values}
        if name == EMPIRICAL:
            values = standing_for(lives, MAX_VALUES).tolist()
            return cls(Empirical(values), life | {"values": "$values"}, {"values": values}, {"resampled": ["values"]})
        law = Triangular(**found.values) if name == TRIANGULAR else family_of(family, shift=shift).law(**found.values)
        # Draws follow a family's own ridge only when it has just its two parameters free.
        return cls(law, life, {}, {} if name.startswith(_SHIFTED) else {"family": family})
