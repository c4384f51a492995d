"""`validate`: a simulation against exact values."""
