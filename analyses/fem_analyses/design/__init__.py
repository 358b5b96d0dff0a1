"""Studies of many variants of a model."""
