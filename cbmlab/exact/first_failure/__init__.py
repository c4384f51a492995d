"""The time to the system's first failure: its reliability curve, its mean, and the B10 life."""
