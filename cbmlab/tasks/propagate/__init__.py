"""`propagate`: what the uncertainty of a fit does to cost and policy."""
