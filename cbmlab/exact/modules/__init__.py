"""Modules that share nothing: each is solved in time by a method of its own, and the structure composes them."""
