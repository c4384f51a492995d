"""`plan`: what to do in one break, or over a schedule of breaks."""
