"""Fault trees, event trees, ignition probabilities and external hazards."""
