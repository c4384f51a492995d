"""`sweep`: a model's measures over a grid of parameters."""
