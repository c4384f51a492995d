"""Which inputs of a model matter most."""
