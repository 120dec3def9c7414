"""The options for reading a table, which Python, the commands and model files share.

It imports nothing heavy, so that `bnprel --help` can list them.
"""

COLUMNS = {
    "time": "ages; 120+ is a suspension",
    "status": "whether each unit failed",
    "count": "the units in each row",
    "entry": "the ages at which watching began",
    "failures": "the failures' ages; beside ages or an exposure, their numbers",
    "suspensions": "the suspensions' ages; beside ages, their numbers",
    "failure_count": "the units at each age under --failures",
    "suspension_count": "the units at each age under --suspensions",
    "after": "the last inspection at which each unit worked",
    "until": "the inspection that found it failed; empty if none did",
    "start": "the dates, or meter readings, at which service began",
    "end": "those at which it ended; empty if it has not",
    "mode_column": "each failure's mode",
}
"""What the column that each option names holds."""

SETTINGS = {
    "as_of": ("DATE", "when the running units were last seen: a date, or a column"),
    "mode": ("NAME", "count only this mode's failures, with the others as suspensions"),
    "failed_value": ("TEXT", "the status that means failed; every other is a suspension"),
    "all_failed": (None, "there is no status column, and every unit failed"),
    "date_order": ("ORDER", "dmy, mdy or ymd, for dates such as 01/02/03"),
    "decimal": ("MARK", "point or comma, for numbers such as 1,234"),
    "sheet": ("NAME", "the sheet of a workbook, by name or by number from 1"),
    "encoding": ("NAME", "the code page of a text file, such as cp1250"),
}
"""Each other option's placeholder, which a switch lacks, and its meaning."""

NAMES = (*COLUMNS, *SETTINGS)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def spelt(name: str, value: str = "") -> str:
    """An option as Python and a model file take it, and as a command does."""
    if not value:
        return f"{name}= (or {flag(name)})"
    return f'{name}="{value}" (or {flag(name)} {value})'
