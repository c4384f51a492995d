"""Identical machines that wait for repairers or for spare parts."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.ctmc.steady import eliminate
from analytic.distributions import Distribution, Floats, floats
from analytic.errors import InputError
from analytic.race import Race


def birth_death(births: ArrayLike, deaths: ArrayLike) -> Floats:
    """Return the steady state of a count that rises from n at `births[n]` and falls back to n at `deaths[n]`."""
    up, down = floats(births), floats(deaths)
    if up.shape != down.shape or not (np.isfinite(up + down).all() and (up >= 0).all() and (down > 0).all()):
        raise InputError("births and deaths must be equally many finite rates, and deaths positive.")
    with np.errstate(divide="ignore"):
        logs = np.append(0.0, np.cumsum(np.log(up / down)))
    weights = np.exp(logs - logs.max())
    return floats(weights / weights.sum())


def machine_repairman(machines: int, repairers: int, mean_life: float, mean_repair: float) -> Floats:
    """Return the chance that n machines are down: p_(n+1)/p_n = (N - n) mean_repair / (min(n + 1, c) mean_life).

    Repair times are exponential. The life may have any law (Bunday and Scraton 1980).
    """
    down = np.arange(machines)
    return birth_death((machines - down) / mean_life, np.minimum(down + 1, repairers) / mean_repair)


def lone_repairer(machines: int, mean_life: float, repair: Distribution) -> Floats:
    """Return the chance that n machines are down, with exponential lives, one repairer and any law of repair.

    The number down when a repair starts is a Markov chain, since the failures during a repair of length t are
    binomial with chance 1 - exp(-t / mean_life) (Takács 1962).
    """
    race = Race([repair], kinks=mean_life * np.geomspace(1e-3 / machines, 50, 100))
    jumps, times = np.zeros((machines + 1, machines + 1)), np.zeros((machines + 1, machines + 1))
    jumps[0, 1], times[0, 0] = 1.0, mean_life / machines
    for down in range(1, machines + 1):
        jumps[down, down - 1 : -1] = _further_failures(machines - down, mean_life, *race.wins(0))
        times[down, down:] = _further_failures(machines - down, mean_life, *race.lasts())
    # No repair starts with every machine down, unless there is only one.
    starts = max(machines, 2)
    shares = eliminate(jumps[:starts, :starts]) @ times[:starts]
    return floats(shares / shares.sum())


def _further_failures(running: int, mean_life: float, times: Floats, weights: Floats) -> Floats:
    """Return the weighted sum, over `times`, of the chance of each number of failures by then."""
    failed, exposure = np.arange(running + 1)[:, None], times / mean_life
    ways = special.gammaln(running + 1) - special.gammaln(failed + 1) - special.gammaln(running - failed + 1)
    return floats(np.exp(ways + failed * np.log(-np.expm1(-exposure)) - (running - failed) * exposure) @ weights)


def base_stock(machines: int, stock: int, mean_life: float, mean_lead_time: float) -> Floats:
    """Return the chance that n parts are on order, when each failure takes a part at once and orders another.

    Lives are exponential, and the lead time may have any law (Palm 1938). Up to n = `stock` + 1 the chances are in
    Poisson proportion, with mean N mean_lead_time / mean_life. Beyond, machines that wait for a part do not fail.
    """
    on_order = np.arange(machines + stock)
    return birth_death(np.minimum(machines, machines + stock - on_order) / mean_life, (on_order + 1) / mean_lead_time)
