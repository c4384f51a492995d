"""Rare failures: weighted branches off a plain history, in which units are made to fail and jobs to last."""
