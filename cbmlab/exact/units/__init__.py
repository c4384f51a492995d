"""The long run of one unit left to itself, with any laws: cycles between the moments at which its past stops mattering."""
