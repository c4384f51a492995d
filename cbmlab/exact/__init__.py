"""From a model to a problem for `analytic`: the choice of exact method, and the methods."""
