"""Physical models: pure functions in SI units, with no I/O and no GIS."""
