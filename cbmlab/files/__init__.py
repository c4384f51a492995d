"""Model files, tables, checkpoints and the bundled catalogue."""
