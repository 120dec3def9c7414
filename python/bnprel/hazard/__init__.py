"""Bathtub and monotone hazards."""
