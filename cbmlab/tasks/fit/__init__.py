"""`fit`: model parameters from field data."""
