"""Descent by trust regions, with more replications as the gains shrink (after ASTRO-DF, Shashaani et al. 2018).

Each decision has a radius of its own. It grows while steps reach it, and otherwise is kept where the bend of the loss
stands well clear of the noise, yet is small enough for a parabola to fit.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from analytic.distributions import Floats, floats
from sim.search.local_model import LocalModel, Step
from sim.search.moves import FEWEST_ALONE, Effects, Prober, Spill, applied
from sim.search.samples import FEWEST, standard_error
from sim.search.space import Point
from sim.search.stencil import FINEST, Pair, Stencil

TOLERANCE = 1e-3  # the share of the goal's measure that is not worth seeking
CLEARLY = 2.0  # standard errors

_FIRST_RADIUS, _WIDEST = 0.08, 0.25  # shares of the range
_RISE_IN_ERRORS, _LEAST_RISE, _MOST_RISE = 10.0, 0.003, 0.05  # the last two are shares of what a decision has at stake
_ENOUGH, _CLOSER = 0.002, 0.6  # what may be left at the end; and the radii of the closer look
_SMALL_STEP = 0.004  # a gain after which the next would be a fraction of it
_SLIGHT_SPILL = 0.1
_MOST_STEPS = 50
_MOST_COUNT = 50_000
_MOST_RERUN_ALONE = 120  # moves; the corrections of more are measured once


@dataclass
class Descent:
    """The state of one descent: where it stands, and what it knows of the ground there."""

    prober: Prober
    centre: Point
    count: int
    """The replications behind each point of the next model."""
    left: float = math.inf
    """The share of the goal's measure that steps from here could still gain, with 95% confidence."""
    is_settled: bool = False
    """Whether the last step found nothing to gain but noise."""
    spill: Spill | None = None
    """How much the moves do beyond their own accounts. Until it is measured, they are taken to do nothing."""
    model: LocalModel = field(init=False)
    step: Step = field(init=False)
    level: Floats = field(init=False)
    """The terms at the centre of the model, with their margins."""

    def __post_init__(self) -> None:
        axes, shares = self.prober.space.axes, self.prober.space.shares(self.centre)
        self._radii = floats([_FIRST_RADIUS * axis.stride(share) for axis, share in zip(axes, shares, strict=True)])
        self._just_shrunk = np.zeros(len(axes), bool)
        self._barred: set[Point] = set()
        self._substitutes: set[Pair] = set()
        self._alone_share = 0.0  # of the replications, that each move gets by itself
        self._runs, self._packed = 1, 0

    @property
    def size(self) -> float:
        """The size of the goal's measure, of which gains are shares."""
        return self.prober.samples.size(self.model.stencil.centre)

    @property
    def spill_cost(self) -> float:
        """About the share that is lost by leaving out a spill which was too slight, or too noisy, to be seen."""
        if self.spill is None or self.spill.least > _SLIGHT_SPILL:
            return 0.0
        return self.spill.most**2 * min(float(self.model.rises(self.step)[0].sum()), _MOST_RISE) / 4

    def alone(self, count: int) -> int:
        """Return how many of some replications each move needs by itself: none, if moves hardly interact."""
        return min(int(self._alone_share * count), count) if self._alone_share * count >= FEWEST else 0

    def settle(self, until: float) -> None:
        """Step with the present replications until only noise is left, or `until` replications are spent in all."""
        visited = set()
        for _ in range(_MOST_STEPS):
            visited.add(before := self.centre)
            self._advance()
            self.is_settled |= self.centre != before and self.centre in visited  # only noise leads in a circle
            if self.is_settled or self.prober.samples.spent > until:
                return

    def refine(self, until: float) -> None:
        """Settle again and again with more replications, until little is left or `until` are spent in all.

        A parabola can fit badly without any noise, so what it says is believed only after a closer look.
        """
        samples, has_looked_closer = self.prober.samples, False
        if not self.is_settled:
            self.settle(until)
        while True:
            spare = until - samples.spent
            affordable = min(spare / self._cost_of_a_replication(), _MOST_COUNT)
            enough = _ENOUGH * (2 if has_looked_closer or spare < 0.7 * until else 1)
            if affordable < 1.5 * self.count or (self.left <= enough and has_looked_closer):
                return
            if self.left <= enough:
                self._radii, has_looked_closer = self._radii * _CLOSER, True
            wanted = self.count * min(max(self.left / _ENOUGH, 1.5), 4.0)
            self.count = int(min(wanted, max(0.6 * affordable, 1.5 * self.count)))
            self.settle(until)

    def _cost_of_a_replication(self) -> float:
        return self._runs + 2 + self._packed * self._alone_share

    def _advance(self) -> None:
        samples = self.prober.samples
        stencil = Stencil(self.prober.space, self.centre, self._radii, self.prober.reaches, self._substitutes)
        least = max(samples.free_count, FEWEST_ALONE) if self._alone_share else 0
        alone = min(max(self.alone(self.count), least), self.count)
        jumping = {arm.index for arm in stencil.arms if arm.jumps}
        effects = self.prober.effects(self.centre, stencil.moves, self.count, alone, jumping)
        self._runs, self._packed = effects.shared_runs, len(effects.packs)
        self.level = np.add(*samples.levels(self.centre))
        self.model = LocalModel(stencil, effects.changes, samples.size(self.centre))
        step = self.step = self.model.best_step(self.level, self._barred)
        regrets = self.model.regrets(self.level, step, samples.seed)
        promised = -float(step.weights @ step.change)
        gained, error = self._try(step)
        is_poor = gained + CLEARLY * error < promised - 0.75 * abs(promised) - TOLERANCE / 100
        is_misled, misfit = is_poor and gained < 0, self._resize(step, is_poor)
        self._substitutes = self.model.substitutes(step)
        if alone and self._packed > _MOST_RERUN_ALONE:
            self.prober.carry_over(stencil.centre, stencil.moves, effects)
            self._alone_share = self._alone_share if promised > 5 * _SMALL_STEP else 0.0
        elif alone and self._packed:
            self._alone_share = _best_alone_share(effects, step.weights)
        if is_misled:
            self._fall_back(step, effects)
        else:
            self.centre = step.point
        is_done = abs(promised) <= max(_SMALL_STEP, 3 * float(regrets.mean())) and not self._must_walk_on(step)
        unseen = misfit + (abs(promised) if is_misled else 0.0)
        self.is_settled = is_done and unseen <= TOLERANCE
        if self._packed and self.spill is None and (is_done or is_misled):
            self.spill = self.prober.spill(stencil.centre, stencil.moves, effects, step.weights)
            if self.spill.least > _SLIGHT_SPILL:
                self._alone_share, self.is_settled = self._runs / self._packed / 2, False
        unseen += self.spill_cost
        self.left = float(np.quantile(regrets, 0.95)) + unseen + (max(gained, 0.0) / 4 if is_done else abs(promised))

    def _try(self, step: Step) -> tuple[float, float]:
        """Run a step, and return its gain with the standard error. Running into a limit that had no price is a loss."""
        samples = self.prober.samples
        samples.run([step.point], self.count)
        change = samples.changes(self.centre, step.point, self.count)[0]
        surely = self.level + change.mean(axis=-1) - CLEARLY * standard_error(change)
        unpriced = (step.weights == 0) & (surely > np.maximum(self.level, 0.0))
        if not np.isfinite(change).all() or unpriced[1:].any():
            return -math.inf, 0.0
        return -float((step.weights @ change).mean()), float(standard_error(step.weights @ change))

    def _must_walk_on(self, step: Step) -> bool:
        """Say whether a step went as far as it may, for the sake of a limit: the prices there mean little yet."""
        stride = max((abs(at) for arm, at in zip(self.model.stencil.arms, step.offsets, strict=True)), default=0.0)
        moved_far = abs(step.change[0]) > 10 * TOLERANCE * self.size
        return bool(step.weights[1:].any() and stride > 0.99 and moved_far and self.centre == step.point)

    def _resize(self, step: Step, is_poor: bool) -> float:
        """Set the radii for the next model, and return the gain that those too wide for this one may have hidden."""
        arms, gains = self.model.stencil.arms, np.abs(self.model.gains(step))
        indices = [arm.index for arm in arms]
        if not arms:
            return 0.0
        rises, errors = self.model.rises(step)
        stakes = self.prober.stakes(self.model.stencil.centre, self.count, step.weights)[indices]
        wanted = np.clip(_RISE_IN_ERRORS * errors, _LEAST_RISE * stakes, _MOST_RISE * stakes)
        # Noise alone is no reason to change a radius.
        rise = np.clip(wanted, rises - CLEARLY * errors, rises + errors)
        factors = np.sqrt(wanted / rise.clip(min=1e-300)).clip(0.4, 1.5)
        too_wide = rises - CLEARLY * errors > 3 * wanted
        factors[(np.abs(step.offsets) > 0.99) & (rises + errors < gains / 2)] = 2.0
        factors[self._just_shrunk[indices]] = factors[self._just_shrunk[indices]].clip(max=1.0)
        blamed = self.model.blocked | (is_poor & (gains >= gains.mean()) & (step.offsets != 0))
        factors[blamed] = 0.4
        smooth = np.array([not arm.jumps for arm in arms])
        least = floats([FINEST * arm.axis.stride(arm.share) for arm in arms])
        self._radii[indices] = np.where(smooth, self._radii[indices] * factors, self._radii[indices]).clip(
            least, _WIDEST
        )
        self._just_shrunk[indices] = blamed | too_wide
        hidden = np.where(self.model.blocked, stakes * self._radii[indices], too_wide * np.minimum(rises, stakes) / 4)
        return float(hidden[smooth].sum())

    def _fall_back(self, step: Step, effects: Effects) -> None:
        """After a step that went wrong, take the best single move instead, if one is clearly a gain."""
        stencil = self.model.stencil
        if stencil.has_jumped(step.offsets):
            self._barred.add(stencil.jumps_of(step.offsets))
        losses = step.weights @ effects.changes
        surely = np.nan_to_num(losses.mean(axis=-1) + CLEARLY * standard_error(losses), nan=math.inf)
        within = (self.level + effects.changes.mean(axis=-1) <= np.maximum(self.level, 0.0))[:, 1:].all(axis=1)
        best = int(np.where(within, surely, math.inf).argmin())
        if within[best] and surely[best] < 0:
            self.centre = applied(self.centre, stencil.moves[best])


def _best_alone_share(effects: Effects, weights: Floats) -> float:
    """Return the share that gives least noise for the cost: the root of the variances' ratio over the costs'."""
    corrections = weights @ effects.corrections
    shared, single = (np.nansum(each.var(axis=-1)) for each in (weights @ effects.changes - corrections, corrections))
    used = (corrections != corrections[:, -1:]).sum(axis=-1).max() / corrections.shape[-1] or 1.0
    share = math.sqrt(single * used * effects.shared_runs / len(effects.packs) / shared) if shared else 1.0
    return min(max(share, 1e-6), 1.0)
