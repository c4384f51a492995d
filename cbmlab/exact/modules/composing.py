"""The system's course from those of its modules, which the structure composes at each instant."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from analytic.courses.course import common_period, rows_at
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, distinct, fitted, nodes_between
from analytic.rounding import TOLERANCE, ties
from analytic.ugf import UGF
from cbmlab.exact.method import refuse
from cbmlab.exact.modules.accounts import Account, Solved
from cbmlab.exact.modules.instants import falls_at_instants
from cbmlab.exact.modules.own_measures import own_measures, share_of
from cbmlab.exact.modules.splitting import Module
from cbmlab.exact.structure.composition import Service, with_system
from cbmlab.exact.structure.importance import Chances
from cbmlab.exact.structure.laws import Thing
from sim.model.layout import DEMAND_TOLERANCE, Copy

MAX_EFFORT = 6e8  # times, by the things composed, by the kinds of fall
_NUMBERS_AT_ONCE, _FEW_NUMBERS = 2e6, 1e5

Worth = Callable[[Floats], Floats]  # gives a row of weights for each time
_Composed = tuple[slice, dict[Module, Floats], dict[Thing, UGF]]  # some of the times, the modules' rows, and the laws


class Composition:
    """Solved modules in their layout, from time zero to a horizon or else over their common period."""

    def __init__(self, service: Service, solved: Mapping[Module, Solved], horizon: float, grain: Grain) -> None:
        self.service, self.solved, self.grain, self.is_long_run = service, solved, grain, math.isinf(horizon)
        periods = [each.course.period for each in solved.values() if each.course.period]
        self.span = common_period(periods) if self.is_long_run else horizon
        self.is_steady = not periods
        self._modules = {place: module for module in solved for place in module.places}
        self._kinds: dict[str | None, int] = {name: at for at, name in enumerate([*service.model.components, None], 1)}
        self._wanted = [group for group in service.layout.groups() if group.name or group is service.layout]
        self._size = (len(solved) + len(list(service.layout.groups()))) * (len(self._kinds) + 4)
        self._chunk = max(int(_NUMBERS_AT_ONCE / self._size), 1)
        self._last: tuple[bytes, list[_Composed]] = (b"", [])

    @cached_property
    def edges(self) -> Floats:
        """The times between which the system's curves, too, are smooth."""
        if self.is_steady:
            return floats([0.0, self.span])
        own = [each.course.edges_until(self.span) for each in self.solved.values()]
        rate = self.service.model.discount_rate * (not self.is_long_run)
        edges = distinct(np.concatenate([*own, np.arange(0.0, 60.0, 3.0) / rate if rate else [0.0]]))
        edges = np.append(edges[edges < self.span * (1 - TOLERANCE)], self.span)
        if len(edges) * self.grain.terms * self._size > MAX_EFFORT:
            refuse(f"its {len(self.solved):,} different modules would have to be composed at too many times")
        if len(self._modules) == 1:
            return edges
        return fitted(self.up_and_down, edges, self.grain._replace(tolerance=100 * self.grain.tolerance)).edges

    @property
    def effort(self) -> float:
        """Very roughly the seconds that composing takes."""
        return 2e-3 * len(self.solved) + 2e-8 * self._size * len(self.edges) * self.grain.terms

    def up_and_down(self, times: Floats) -> Floats:
        """Return a row for each time: the chance of meeting the demand, that of not, and the mean capacity."""
        needed, rows = self.service.needed[0] * (1 - DEMAND_TOLERANCE), []
        for _, _, laws in self._composed(times, with_falls=False):
            law = laws[self.service.layout]
            rows.append(law.chances.T @ np.column_stack([law.levels >= needed, law.levels < needed, law.levels]))
        return np.concatenate(rows)

    def availability(self, times: Floats) -> Floats:
        """Return the chance of being up at some times, after whatever happens just then."""
        known = {}
        for module, rows in self._rows(times).items():
            solved = self.solved[module]
            dates, _, _, after = solved.course.instants
            points, instants = np.nonzero(ties(times[:, None], dates))
            rows[points] = after[instants]
            known[module] = UGF(solved.levels, solved.chances(rows), np.zeros((len(solved.levels), 0, len(times))))
        law = self._laws(known)[self.service.layout]
        return 1.0 - floats(law.chances[law.levels < self.service.needed[0] * (1 - DEMAND_TOLERANCE)].sum(axis=0))

    def samples(self) -> Iterator[tuple[Floats, Chances]]:
        """Yield the weights of some times in the mean over all, and the modules' chances at them."""
        times, weights = map(np.ravel, nodes_between(self.edges, self.grain.terms))
        for chunk in _slices(len(times), max(self._chunk, 50)):
            yield weights[chunk] / self.span, self.chances(times[chunk])

    def chances(self, times: Floats) -> dict[str, list[dict[float, Floats]]]:
        """Return the chance of each capacity, for each copy of each module or for all that are alike."""
        known = {module: self.solved[module].chances(rows) for module, rows in self._rows(times).items()}
        places: dict[str, dict[int, Module]] = defaultdict(dict)
        for place, module in self._modules.items():
            places[place.component][place.number] = module
        found = {}
        for name, copies in places.items():
            modules = [copies.get(number, next(iter(copies.values()))) for number in range(max(copies) + 1)]
            modules = modules if len(set(modules)) > 1 else modules[:1]
            found[name] = [dict(zip(self.solved[each].levels.tolist(), known[each], strict=True)) for each in modules]
        return found

    def by_period(self, ends: Sequence[float]) -> list[tuple[dict[str, float], UGF]]:
        """Return the measures, and the law of the capacity, from zero to the first end, from there to the next..."""
        bounds, rate = floats([0.0, *ends]), self.service.model.discount_rate * (not self.is_long_run)
        edges = distinct(np.append(self.edges, bounds))
        times, weights = map(np.ravel, nodes_between(edges, 1 if self.is_steady else self.grain.terms))

        def worth(times: Floats) -> Floats:
            """Return the weight of a lump at each time: in the mean of each period, then in its present value."""
            within = np.searchsorted(bounds[1:-1] * (1 + TOLERANCE), times)[:, None] == np.arange(len(ends))
            return np.hstack([within / np.diff(bounds), *[within * np.exp(-rate * times)[:, None]] * bool(rate)])

        own, laws = self._totals(times, weights, worth)
        found = [self._measures(own, laws, period) for period in range(len(ends))]
        for case, (measures, _) in enumerate(found, len(ends)) if rate else ():
            time = float(laws[self.service.layout].chances[:, case].sum())
            present = self._measures(own, laws, case, time)[0] if time > 1e-290 else {}
            costs = (cost for name, cost in present.items() if name.startswith("cost_rate."))
            measures["discounted_cost"] = time * math.fsum(costs)
        return found

    def _totals(self, times: Floats, weights: Floats, worth: Worth) -> tuple[dict[Account, Floats], dict[Thing, UGF]]:
        """Return the modules' accounts, and the laws of the layout and its named blocks, summed with each weighing."""
        pieces, totals = defaultdict[Thing, list[UGF]](list), dict[Module, Floats]()

        def add(laws: Mapping[Thing, UGF], of_chances: Floats, of_falls: Floats) -> None:
            for group in self._wanted:
                law = laws[group]
                pieces[group].append(UGF(law.levels, law.chances @ of_chances, law.drifts @ of_falls))

        for chunk, rows, laws in self._composed(times, with_falls=True):
            shares = weights[chunk, None] * worth(times[chunk])
            add(laws, shares, shares)
            totals = {module: totals.get(module, 0.0) + each.T @ shares for module, each in rows.items()}
        dates, parts, before, lumps = falls_at_instants(self.service, self.solved, self.span, self._kinds)
        for chunk in _slices(len(dates), self._chunk):
            known = {
                module: UGF(solved.levels, before[module][:, chunk], lumps[module][..., chunk])
                for module, solved in self.solved.items()
            }
            shares = parts[chunk, None] * worth(dates[chunk])
            add(self._laws(known), 0 * shares, shares)
        return self._own(totals, worth), {group: _gathered(each) for group, each in pieces.items()}

    def _own(self, between_instants: Mapping[Module, Floats], worth: Worth) -> dict[Account, Floats]:
        own: dict[Account, Floats] = {}
        for module, totals in between_instants.items():
            dates, lumps, _, _ = self.solved[module].course.instants_until(self.span)
            with_lumps = totals + lumps.T @ worth(dates) if len(dates) else totals
            for account, total in zip(self.solved[module].accounts, with_lumps, strict=True):
                if isinstance(account, str | tuple):
                    share = len(module.places) * share_of(self.service.model, module, account)
                    own[account] = own.get(account, 0.0) + share * total
        return own

    def _measures(
        self, own: Mapping[Account, Floats], means: Mapping[Thing, UGF], case: int, time: float = 1.0
    ) -> tuple[dict[str, float], UGF]:
        service = self.service
        laws = {
            group: UGF(law.levels, law.chances[:, case] / law.chances[:, case].sum(), law.drifts[..., case] / time)
            for group, law in means.items()
        }
        parts = own_measures(service.model, {account: float(total[case]) / time for account, total in own.items()})
        return with_system(service, parts, laws, list(service.model.components)), laws[service.layout]

    def _rows(self, times: Floats) -> dict[Module, Floats]:
        return dict(zip(self.solved, rows_at([each.course for each in self.solved.values()], times), strict=True))

    def _composed(self, times: Floats, *, with_falls: bool) -> Iterable[_Composed]:
        """Compose at some times. The last few are kept, since those that show the edges to do are then summed over."""
        if len(times) * self._size > _FEW_NUMBERS:
            return self._in_chunks(times, with_falls=with_falls)
        if times.tobytes() != self._last[0]:
            self._last = times.tobytes(), list(self._in_chunks(times, with_falls=True))
        return self._last[1]

    def _in_chunks(self, times: Floats, *, with_falls: bool) -> Iterator[_Composed]:
        """Compose as many times at once as there is room for."""
        done = 0
        while done < len(times):
            chunk, known = slice(done, done + self._chunk), {}
            rows = self._rows(times[chunk])
            for module, each in rows.items():
                solved = self.solved[module]
                drifts = (
                    solved.drifts(each, self._kinds) if with_falls else np.zeros((len(solved.levels), 0, len(each)))
                )
                known[module] = UGF(solved.levels, solved.chances(each), drifts)
            try:
                laws = self._laws(known)
            except NoExactMethodError:
                if min(self._chunk, len(times)) <= 8:
                    raise
                self._chunk = min(self._chunk, len(times)) // 8
                continue
            yield chunk, rows, laws
            done = chunk.stop

    def _laws(self, known: Mapping[Module, UGF]) -> dict[Thing, UGF]:
        def law_of(place: Copy) -> UGF:
            return known[self._modules[place]]

        return self.service.structure.laws(law_of)


def _gathered(pieces: Sequence[UGF]) -> UGF:
    """Add up parts of a law, level by level."""
    if len(pieces) == 1:
        return pieces[0]
    kinds = max(each.drifts.shape[1] for each in pieces)
    drifts = [np.pad(each.drifts, ((0, 0), (0, kinds - each.drifts.shape[1]), (0, 0))) for each in pieces]
    levels, chances = np.concatenate([each.levels for each in pieces]), np.vstack([each.chances for each in pieces])
    return UGF(levels, chances, np.concatenate(drifts)).map(floats)


def _slices(count: int, most: int) -> list[slice]:
    return [slice(start, start + most) for start in range(0, count, most)]
