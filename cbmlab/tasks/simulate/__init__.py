"""`simulate`: a model's measures by Monte Carlo."""
