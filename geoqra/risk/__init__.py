"""Footprints and people, summed to individual and societal risk."""
