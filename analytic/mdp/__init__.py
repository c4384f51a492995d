"""Markov decision processes of units that move independently between dates, and are coupled only by their costs."""

from analytic.mdp.occupancy import occupancy
from analytic.mdp.problem import Crowd, Problem
from analytic.mdp.solver import BestPolicy, best_policy

__all__ = ["BestPolicy", "Crowd", "Problem", "best_policy", "occupancy"]
