"""`optimize`: the best policy for a model's [optimize] table."""
