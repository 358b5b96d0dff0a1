"""Construction stages."""
