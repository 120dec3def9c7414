"""Autopsy data: the lives of parts, from the parts found dead in failed systems."""
