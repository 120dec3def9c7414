"""The `bnprel` command."""
