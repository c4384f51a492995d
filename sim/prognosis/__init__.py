"""A unit in a known condition: how long it will last, and what its policy does with it."""
