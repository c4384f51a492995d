"""A model made ready to become a decision process, and the grids on which it is small enough for that."""

import math
from decimal import Decimal

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.mdp.multisets import how_many
from analytic.mdp.problem import size_of
from cbmlab.exact.method import refuse
from cbmlab.exact.policies.ageing import Ageing
from cbmlab.exact.policies.grid import RAREST, Grid, Lifespan
from cbmlab.exact.policies.period import Clock
from cbmlab.exact.policies.scope import alike_in, dates_in, machines_in, require_covered, takes_time
from cbmlab.exact.policies.service import Supply
from sim.model.laws import INSTANT
from sim.model.ownership import owned_in, present_cost
from sim.model.system import Model
from sim.model.today import UnitToday

MAX_STATES = 2_500_000
MAX_UNIT_STATES = 4000
MAX_EFFORT = 2.5e8  # the numbers that one expectation goes through

_MAX_MEMORY = 6e7  # numbers in one array
_MAX_UNITS = 500
_MAX_ACTIONS = 40_000_000
_FINEST = sorted(base * 2**power for base in (3, 4, 5, 7) for power in range(2, 10))
_FINEST_IN_TIME = 256
_MOST_STEPS = 1024
_MOST_PANELS = 12


class TooLargeError(NoExactMethodError):
    """A decision process that would take too long or too much memory."""


class Plant:
    """The units of a model that is covered, the dates, and the question: long-run or discounted, and any cap."""

    def __init__(self, model: Model, discount_rate: float = 0.0, max_jobs: int | None = None) -> None:
        require_covered(model)
        self.model, self.discount_rate, self.max_jobs = model, discount_rate, max_jobs
        self.dates, owned = dates_in(model), owned_in(model)
        # What no policy changes, in the terms of the question.
        self.fixed_cost = present_cost(owned, discount_rate) if discount_rate else sum(each.standing for each in owned)
        if model.unit_count > _MAX_UNITS:
            raise TooLargeError(f"it has {model.unit_count:,} units, and the limit is {_MAX_UNITS}")
        self.crowds, self.setup_costs = alike_in(model), machines_in(model)[0]
        self.supply = Supply(model, self.crowds)
        kinds = {each.name: Ageing(each.component, f"components.{each.name}") for each in self.crowds}
        self._ageings = kinds
        self._lifespans = {name: Lifespan(ageing, self.dates, self._today(name)) for name, ageing in kinds.items()}
        if not self.dates.own_clock:
            self._require_independence()
        elif discount_rate and not model.starts_new:
            refuse("it does not cover today where inspections follow an interval; write every in its place")
        self.has_grid = any(each.wears for each in kinds.values()) or any(
            each.matters and not each.on_dates for each in self._lifespans.values()
        )
        plain = (
            each.is_chain and (self.dates.own_clock or not (each.revealed or takes_time(each.component)))
            for each in kinds.values()
        )
        self.is_exact = all(plain)

    def _today(self, name: str) -> list[UnitToday]:
        """Return the states at time zero of the units that share a component's grid, where those count."""
        if not self.discount_rate:
            return []
        names = {unit.component for each in self.crowds if each.name == name for unit in each.units}
        return [state for each in names for state in self.model.components[each].states_today]

    def _require_independence(self) -> None:
        """Refuse work that may be under way at a date, or that may share a set-up between dates."""
        for ageing in self._ageings.values():
            at_once = {ageing.failures[each].repair for each in ageing.revealed}
            for key, work in ageing.works.items():
                if key in at_once and work.duration != INSTANT:
                    refuse(f"{ageing.place}.{key}.duration follows a failure that is not hidden, so it may span a date")
                if (chance := float(work.duration.sf(self.dates.every))) > RAREST:
                    refuse(
                        f"{ageing.place}.{key}.duration outlasts the time between dates with a chance of {chance:.2g}"
                    )
        for machine in (machine for machine, cost in enumerate(self.setup_costs) if cost):
            names = [each.name for each in self.crowds if each.machine == machine for _ in each.units]
            for timed in (name for name in set(names) if takes_time(self.model.components[name])):
                for name in (name for name in set(names) if self._ageings[name].revealed):
                    if name != timed or names.count(name) > 1:
                        shared = f"could share the set-up of work on components.{timed} that is still under way"
                        refuse(f"a failure of components.{name} that is not hidden {shared}")

    def grids(self, resolution: int) -> list[Grid]:
        """Return the grid of each crowd."""
        grids = {name: Grid(ageing, self._lifespans[name], resolution) for name, ageing in self._ageings.items()}
        return [grids[each.name] for each in self.crowds]

    def clock(self, span: float, resolution: int) -> Clock:
        """Return the times at which to look at a period."""
        ageings = [self._ageings[each.name] for each in self.crowds for _ in each.units]
        events = span * (self.discount_rate + sum(each.fastest for each in ageings))
        # The law of a passage through many stages is about as wide as the root of its time.
        panels = max(math.ceil(math.sqrt(events) / 1.5), 1 if self.is_exact else min(1 + resolution // 8, 6))
        panels = min(panels + 2 * (self.model.system.demand is not None), _MOST_PANELS)
        knots = [span * (np.arange(panels) / panels) ** 2]
        knots.append(span / panels**2 / 4.0 ** np.arange(1, math.log(max(events / panels**2, 1.0), 4)))
        knots += [each for ageing in self._ageings.values() for each in self._kinks(ageing, span)]
        kinds = max(len(each.revealed) for each in ageings) or 1
        steps = 1 if self.is_exact else max(min(4 * resolution, _MOST_STEPS // kinds), 1)
        return Clock(span, np.concatenate(knots), steps, self.discount_rate)

    def _kinks(self, ageing: Ageing, span: float) -> list[Floats]:
        """Return the times in a period at which work ends or a life may, for sure or with some chance."""
        kinks = [life.kinks[:4] % span for life, _ in ageing.lives]
        for law in () if self.dates.own_clock else {work.duration for work in ageing.works.values()}:
            kinks.append(np.unique(law.kinks)[:40] if law.is_discrete else law.ppf(floats([0, 0.5, 0.99, 1 - RAREST])))
        return kinks

    def states(self, resolution: int) -> int:
        """Return the number of joint states."""
        grids = zip(self.crowds, self.grids(resolution), strict=True)
        return self.dates.phases * math.prod(how_many(len(each.units), grid.findings.states) for each, grid in grids)

    def obstacle(self, resolution: int, share: float = 1.0) -> str:
        """Say why the process on a grid is too large for some share of the limits, if it is."""
        grids, states = self.grids(resolution), self.states(resolution)
        size = f"{states:,}" if states < 10**15 else f"{Decimal(states):.2e}"
        size = f"it has {size} states{' on the coarsest grid that can be checked' * self.has_grid}"
        if states > share * MAX_STATES:
            return f"{size}, and the limit is {MAX_STATES:,}"
        for each, grid in zip(self.crowds, grids, strict=True):
            if grid.findings.states > MAX_UNIT_STATES * share**0.25:
                alone = f"{grid.findings.states:,} for one {each.name} alone"
                return f"{size}, {alone}, of which the limit is {MAX_UNIT_STATES:,}"
        starts = [
            int(np.isfinite(each.jobs.costs).sum()) if self.dates.own_clock else len(each.jobs.starts) for each in grids
        ]
        units = [
            (len(each.units), grid.findings.states, count)
            for each, grid, count in zip(self.crowds, grids, starts, strict=True)
        ]
        _, memory, work = size_of([(1, self.dates.phases, self.dates.phases), *units])
        layers = 1 if self.max_jobs is None or self.max_jobs >= self.model.unit_count else self.max_jobs + 1
        excess = max(
            memory * max(layers / 2, 1) / _MAX_MEMORY,
            work * max(layers / 2, 1 + max(starts) / 50) / MAX_EFFORT,
            states * self.model.unit_count / _MAX_ACTIONS,
        )
        return f"{size}, and would take {excess:.2g} times the most work or memory that is allowed" * (excess > share)

    def ladder(self, share: float) -> list[int]:
        """Return resolutions that double, up to the finest within a share of the limits, but three at least."""
        if obstacle := self.obstacle(_FINEST[0]):
            raise TooLargeError(obstacle)
        if self.is_exact:
            return [_FINEST[0]]
        finest = _FINEST[0] if self.has_grid else _FINEST_IN_TIME
        for resolution in _FINEST[1:] if self.has_grid else ():
            if resolution > 2048 or self.obstacle(resolution, share):
                break
            finest = resolution
        return [
            finest >> halvings
            for halvings in range(11, -1, -1)
            if finest % (1 << halvings) == 0 and finest >> halvings >= 3
        ]
