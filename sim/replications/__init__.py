"""Running replications: what one is, how long it lasts, and who runs it."""
