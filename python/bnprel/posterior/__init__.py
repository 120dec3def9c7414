"""What every fitted model answers, written once on a few primitives."""
