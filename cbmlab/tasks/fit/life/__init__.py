"""`fit life`: a lifetime distribution."""
