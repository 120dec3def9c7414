"""Competing failure modes: the poly-Weibull model."""
