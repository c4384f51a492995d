"""Beta factors and test coverage, spelled out as shocks and failure modes that each have a share of a constant rate."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TypeVar

from analytic.distributions import Distribution, Exponential, Gamma, Weibull
from sim.model.component import LIFE, Component, FailureMode
from sim.model.laws import NEVER
from sim.model.proof_tests import MAX_TESTED_MODES
from sim.model.shocks import CommonShock, Hit
from sim.model.spec import FrozenDict, reject

Part = TypeVar("Part")
Bands = dict[float, str]  # the modes that one is split into, by the least coverage that finds each, in rising order


def states_shares(component: Component) -> bool:
    """Say whether a component has a beta factor, or a test of less than full coverage."""
    has_beta = component.beta or any(mode.beta is not None for mode in component.failure_modes.values())
    return bool(has_beta) or any(test.coverage < 1 for test in component.tests.values())


def spelled_out(components: Mapping[str, Component], shocks: Mapping[str, CommonShock]) -> dict[str, object]:
    """Return the `components` and `shocks` that mean the same, with no beta factor and no coverage."""
    plain, whole_shocks = dict(components), dict(shocks)
    bands: dict[tuple[str, str | None], Bands] = {}
    for name in (name for name, component in components.items() if states_shares(component)):
        component = _without_beta(name, components[name], whole_shocks)
        own = {mode: _bands(component, mode) for mode in component.modes}
        plain[name] = _in_bands(name, component, own)
        bands |= {(name, mode): each for mode, each in own.items()}
    split: dict[str, CommonShock] = {}
    for name, shock in whole_shocks.items():
        for key, part in _shock_in_bands(name, shock, bands).items():
            _add(split, "shocks", key, part)
    return {"components": FrozenDict(plain), "shocks": FrozenDict(split)}


def _without_beta(name: str, component: Component, shocks: dict[str, CommonShock]) -> Component:
    """Move each mode's share of common cause to a shock that fails every copy."""
    if component.beta and (not component.modes or component.given("stages", "degradation", "hazard")):
        reject(f"components.{name}.beta", "applies to lives and failure modes alone; give it to each, or add a shock.")
    modes = {}
    for key, mode in component.modes.items():
        beta, life = component.beta if mode.beta is None else mode.beta, mode.life
        if beta and life != NEVER:
            rate = _rate(name, component, key, "a beta factor", "add a shock that names the mode")
            shock = CommonShock(rate=beta * rate, hits={name: Hit(mode=key)})
            _add(shocks, "shocks", f"common {key} of {name}", shock)
            life = _life((1 - beta) * rate)
        modes[key] = mode.replace(life=life, beta=None)
    return _with_modes(component, modes, beta=0.0)


def _bands(component: Component, mode: str) -> Bands:
    tests = component.tests.items() if component.hides(component.modes[mode].hidden) else ()
    partial = {test.coverage: f"{mode} ({name})" for name, test in tests if test.looks_for(mode)}
    return dict(sorted((partial | {1.0: mode}).items()))


def _in_bands(name: str, component: Component, bands: dict[str, Bands]) -> Component:
    modes: dict[str, FailureMode] = {}
    for key, mode in component.modes.items():
        is_split = len(bands[key]) > 1
        rate = _rate(name, component, key, "a test's coverage", "write two modes, and use finds") if is_split else 0.0
        for low, high in pairwise([0.0, *bands[key]]):
            part = mode.replace(life=_life(rate * (high - low))) if is_split else mode
            _add(modes, f"components.{name}.failure_modes", bands[key][high], part)
    if component.tests and len(modes) > MAX_TESTED_MODES:
        reject(f"components.{name}.tests", f"split the failures {len(modes)} ways; the limit is {MAX_TESTED_MODES}.")
    tests = dict(component.tests)
    for key, test in component.tests.items():
        if test.finds is not None or test.coverage < 1:
            sought = [mode for mode in component.hidden_modes if test.looks_for(mode)]
            finds = [band for mode in sought for depth, band in bands[mode].items() if depth <= test.coverage]
            tests[key] = test.replace(finds=finds, coverage=1.0)
    return _with_modes(component, modes, tests=tests)


def _shock_in_bands(
    name: str, shock: CommonShock, bands: dict[tuple[str, str | None], Bands]
) -> dict[str, CommonShock]:
    """Split a shock by how hard its failures are to find, which is the same in all the units that it hits."""
    own = {target: bands[target, hit.mode] for target, hit in shock.hits.items() if (target, hit.mode) in bands}
    depths = sorted({1.0, *(depth for each in own.values() for depth in each)})
    parts = {}
    for low, high in pairwise([0.0, *depths]):
        modes = {target: next(mode for depth, mode in each.items() if depth >= high) for target, each in own.items()}
        hits = {target: hit.replace(mode=modes.get(target, hit.mode)) for target, hit in shock.hits.items()}
        key = name if high == 1 else f"{name} (within a coverage of {high})"
        parts[key] = shock.replace(rate=shock.rate * (high - low), hits=hits)
    return parts


def _with_modes(component: Component, modes: dict[str, FailureMode], **changes: object) -> Component:
    life = None if component.life is None else modes.pop(LIFE).life
    return component.replace(life=life, failure_modes=modes, **changes)


def _rate(name: str, component: Component, mode: str, what: str, remedy: str) -> float:
    life = component.modes[mode].life
    if not (life == NEVER or isinstance(life, Exponential) or (isinstance(life, Weibull | Gamma) and life.shape == 1)):
        key = f"failure_modes.{mode}.life" if mode in component.failure_modes else LIFE
        reject(f"components.{name}.{key}", f"is not exponential, but {what} is a share of a constant rate; {remedy}.")
    return life.rate if isinstance(life, Exponential) else 1 / life.mean


def _life(rate: float) -> Distribution:
    return Exponential(rate=rate) if rate else NEVER


def _add(table: dict[str, Part], place: str, name: str, part: Part) -> None:
    if name in table:
        reject(f"{place}.{name}", "has a name that a beta factor or a coverage needs; rename it.")
    table[name] = part
