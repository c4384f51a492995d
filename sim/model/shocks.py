"""Shocks that strike several components at once."""

from sim.model.laws import Duration
from sim.model.spec import Chance, Name, Named, Positive, Spec


class Hit(Spec):
    """What a common shock does to each copy of one component."""

    chance: Chance = 1.0
    """The chance that a copy is hit, independently of the others."""
    mode: Name | None = None
    """The failure mode that a hit brings about, which says whether it is hidden, what finds it and what repairs it."""
    damage: Duration | None = None
    """The wear or damage added. Without it, a hit is a failure."""
    process: Name | None = None
    """The degradation process that takes the damage, if there are several."""


class CommonShock(Spec):
    """Poisson events that strike several components at once, sparing units that are failed or worked on."""

    rate: Positive
    """The mean number in unit time."""
    hits: Named[Hit]
    """The components that it can strike, by name."""
