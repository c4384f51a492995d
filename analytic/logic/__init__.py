"""Coherent logic of independent events: gates, their decision diagram, cut sets, and capacities written as gates."""
