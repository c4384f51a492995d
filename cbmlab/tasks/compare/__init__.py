"""`compare`: the differences between models."""
