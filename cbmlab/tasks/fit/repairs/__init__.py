"""`fit repairs`: the failures of units that are repaired."""
