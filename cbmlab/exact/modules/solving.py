"""The methods for one module. Each refuses at once what it does not cover, and leaves the work for later."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np

from analytic.courses.chains import chain_course
from analytic.courses.course import Course, Instants
from analytic.courses.renewals import process_course
from analytic.courses.reserves import standby_course
from analytic.ctmc.steady import product
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Indices
from cbmlab.exact.chain.any_laws import AnyLaws, require_few_memories
from cbmlab.exact.chain.explore import Exploration, Table
from cbmlab.exact.chain.fixed_times import require_short_fixed_times
from cbmlab.exact.chain.limits import require_patience
from cbmlab.exact.chain.method import chain_of
from cbmlab.exact.chain.moment import BLOCK_FAILURES
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.method import HEADER, allow_only, refuse
from cbmlab.exact.modules.accounts import Account, Level, Solved, rounded
from cbmlab.exact.modules.splitting import Module
from cbmlab.exact.modules.standby import reserves_of
from cbmlab.exact.modules.unit_process import UnitProcess
from cbmlab.exact.structure.composition import unit_chances, unit_measures
from cbmlab.exact.systems.fleet import fleet_with_falls
from cbmlab.exact.systems.independent import require_ample_crews
from cbmlab.exact.units.method import unit_long_run
from sim.model.system import Model

MAX_STATES = 20_000  # of a chain that is followed in time
_OF_THE_WHOLE = ("availability", "unavailability", "mean_capacity", "expected_shortfall")
_OF_ITS_FALLS = ("failure_frequency", "outage_frequency")


class Solver(NamedTuple):
    """A method that fits a module."""

    solve: Callable[[Grain, int], Solved]
    """Takes how finely curves are resolved, and the ticks to a fixed time."""
    has_ticks: bool = False
    keeps_step: bool = False
    """Whether it gives only the means of something that keeps step with the calendar."""
    in_phases: bool = False
    """If so, even its steady state depends on the grain."""


def solver_of(module: Module, horizon: float) -> Solver:
    """Return the first method that applies, or say what is in the way of each."""
    methods = _LONG_RUN if math.isinf(horizon) else _OVER_A_HORIZON
    obstacles, in_step = {}, None
    for name, method in methods.items():
        if method in ((_by_renewal, _by_unit_means) if module.model.unit_count > 1 else (_by_queueing, _by_reserves)):
            continue
        try:
            found = method(module.model, horizon)
        except NoExactMethodError as obstacle:
            first, *details = str(obstacle).splitlines()
            obstacles[name] = "\n  ".join([first, *details])
            continue
        if not found.keeps_step:
            return found
        in_step = found
    lines = [f"  - {name}: {obstacle}" for name, obstacle in obstacles.items()]
    return in_step or refuse("\n".join([f"no method solves {module.place}", *lines]))


@contextmanager
def naming(module: Module) -> Iterator[None]:
    """Let a refusal name the module."""
    try:
        yield
    except NoExactMethodError as obstacle:
        refuse(f"in {module.place}, {obstacle}")


def matrix_of(earnings: Sequence[Mapping[Account, float]]) -> tuple[list[Account], Floats]:
    """Return the accounts in which anything is earned, and a row of amounts for each entry."""
    accounts = list(dict.fromkeys(account for each in earnings for account, amount in each.items() if amount))
    return accounts, floats([[each.get(account, 0.0) for account in accounts] for each in earnings])


def _by_renewal(model: Model, horizon: float) -> Solver:
    unit = UnitProcess(model)
    if math.isinf(horizon) and not unit.process.routines:
        refuse("it follows no calendar")
    accounts, matrix = matrix_of(unit.earnings)

    def solve(grain: Grain, _: int) -> Solved:
        course, effort = process_course(unit.process, horizon, grain)
        return Solved("renewal equations", accounts, course.mapped(matrix), effort)

    return Solver(solve)


def _by_reserves(model: Model, horizon: float) -> Solver:
    members, earnings = reserves_of(model)
    accounts, matrix = matrix_of(earnings)

    def solve(grain: Grain, _: int) -> Solved:
        course = standby_course(members, horizon, grain).mapped(matrix)
        return Solved("integrals over the times of switching", accounts, course, 0.05 * len(members))

    return Solver(solve)


def _by_chain(model: Model, horizon: float, *, has_ticks: bool = False) -> Solver:
    if has_ticks:
        require_short_fixed_times(model, horizon)

    @cache
    def explored(ticks: int) -> Exploration:
        plant = Plant(model, ticks, counts_falls=True)
        is_steady = math.isinf(horizon) and not ticks
        return Exploration(plant) if is_steady else Exploration(plant, MAX_STATES)

    @cache
    def solve(grain: Grain, ticks: int) -> Solved:
        found = explored(ticks)
        accounts, kept, at_level = _accounts_of(found)
        timed, *at_jumps = (found.rewards(each)[:, kept] for each in (found.timed, *found.jumps))
        chain = chain_of(found)
        if math.isinf(horizon) and not chain.dates:
            shares = chain.long_run().chances
            course = Course.steady(floats([*product(timed.T, shares), *np.bincount(at_level, shares)]))
        else:
            columns = np.hstack([timed.toarray(), at_level[:, None] == np.arange(len(accounts) - len(kept))])
            jumps = [np.pad(each.toarray(), ((0, 0), (0, len(accounts) - len(kept)))) for each in at_jumps]
            course = chain_course(chain, columns, jumps, horizon, grain)
        effort = found.effort + 5e-5 * len(course.curves.edges)
        return Solved(f"a Markov chain of {len(found.states):,} states", accounts, course, effort)

    def solve_once(grain: Grain, ticks: int) -> Solved:
        is_steady = math.isinf(horizon) and not explored(int(has_ticks)).timetable.dates
        return solve(Grain(0, 0.0, 0.0) if is_steady else grain, ticks * has_ticks)

    explored(int(has_ticks))
    return Solver(solve_once, has_ticks)


def _by_chain_with_ticks(model: Model, horizon: float) -> Solver:
    return _by_chain(model, horizon, has_ticks=True)


def _by_phases(model: Model, horizon: float) -> Solver:
    require_few_memories(model)
    require_patience('putting its laws in phases is slow, so only solve and by = "exact" do')
    chain = AnyLaws(model, until_failure=False)
    found = chain.found
    accounts, kept, at_level = _accounts_of(found)

    def earned(table: Table) -> Floats:
        at_levels = (at_level[:, None] == np.arange(len(accounts) - len(kept))) * (table is found.timed)
        return np.hstack([found.rewards(table)[:, kept].toarray(), at_levels])

    def solve(grain: Grain, _: int) -> Solved:
        earnings = [earned(table) for table in chain.tables]
        today = [(0.0, earned(found.at_zero)[0], earnings[-1][0], chain.start @ earnings[-1])] if found.at_zero else []
        modes = chain.modes(grain, horizon, earnings)
        course = modes.course(horizon, grain, Instants.of(today, len(accounts)))
        return Solved(
            f"a chain of {len(found.states):,} states with its laws in phases", accounts, course, chain.effort
        )

    return Solver(solve, in_phases=True)


def _accounts_of(found: Exploration) -> tuple[list[Account], list[int], Indices]:
    """Return a chain's own accounts and then its levels; the columns of the first; and the level of each state."""
    kept = {_renamed(account): column for account, column in found.accounts.items() if _is_own(account)}
    levels, at_level = np.unique([rounded(capacity) for capacity in found.capacities], return_inverse=True)
    return [*kept, *map(Level, levels.tolist())], list(kept.values()), at_level


def _by_unit_means(model: Model, horizon: float) -> Solver:
    allow_only(model, "", *HEADER, "components", "system", "crews")
    require_ample_crews(model)
    (name,) = model.components
    run = unit_long_run(model, name)
    rates = dict[Account, float](unit_measures(model, {name: run}).items())
    rates |= {Level(level): share for level, share in unit_chances(model, name, run).items()}
    rates |= {move._replace(culprit=name): frequency for move, frequency in run.moves.items()}
    solved = Solved(run.method, list(rates), Course.steady(floats([*rates.values()])), 1e-3 + run.effort, run.notes)
    return Solver(lambda *_: solved, keeps_step=run.periodic)


def _by_queueing(model: Model, horizon: float) -> Solver:
    found, falls = fleet_with_falls(model)
    rates = dict[Account, float]((name, value) for name, value in found.measures.items() if _is_own(name))
    rates |= {Level(level): share for level, share in found.capacities.items()}
    rates |= dict[Account, float](falls.items())
    solved = Solved(f"the {found.method}", list(rates), Course.steady(floats([*rates.values()])), found.effort)
    return Solver(lambda *_: solved)


def _renamed(account: Account) -> Account:
    is_of_block = isinstance(account, tuple) and account[0] == BLOCK_FAILURES
    return f"failure_frequency.{account[1]}" if isinstance(account, tuple) and is_of_block else account


def _is_own(account: Account) -> bool:
    """Say whether an account means the same in a larger system."""
    return not isinstance(account, str) or not (
        account in (*_OF_THE_WHOLE, *_OF_ITS_FALLS) or account.startswith(("criticality.", "downtime."))
    )


_Method = Callable[[Model, float], Solver]
_OVER_A_HORIZON: dict[str, _Method] = {
    "Markov chain": _by_chain,
    "renewal equations": _by_renewal,
    "standby without repair": _by_reserves,
    "Markov chain with fixed times": _by_chain_with_ticks,
    "chain with any laws": _by_phases,
}
_LONG_RUN: dict[str, _Method] = {"its own cycles": _by_unit_means, "queueing formulas": _by_queueing} | {
    name: method for name, method in _OVER_A_HORIZON.items() if method is not _by_reserves
}
