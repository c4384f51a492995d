"""Continuous-time Markov chains."""

from analytic.ctmc.chain import MarkovChain

__all__ = ["MarkovChain"]
