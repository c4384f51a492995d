"""Model files: loading, includes, formulas, tables kept beside them, and their schema."""
