"""`advise`: from a table of readings to the remaining life and the action due for each asset."""
