"""Decisions, written once on the posterior that every model shares."""
