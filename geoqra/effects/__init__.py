"""Scenarios and weather, lowered to outcomes with footprints."""
