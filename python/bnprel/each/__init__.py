"""One fit for each group of a fleet, and one table of their answers."""
