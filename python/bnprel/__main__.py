"""Lets `python -m bnprel` stand for the `bnprel` command."""

from bnprel.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
