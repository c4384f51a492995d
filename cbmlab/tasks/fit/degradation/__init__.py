"""`fit degradation`: a process of wear."""
