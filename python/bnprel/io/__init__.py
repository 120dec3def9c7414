"""Data files, model files and saved fits."""
