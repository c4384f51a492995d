"""The long run of one unit left to itself, with any laws, from cycles at whose ends its past stops mattering."""
