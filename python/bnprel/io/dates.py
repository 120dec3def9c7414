"""Dates as people and spreadsheets write them, as days since 1970."""

import datetime
import math
import re

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_SERIAL_OF_1970 = 25569
LATEST_LIKELY = 35_000
"""A day in 2065; a larger number is not taken for a date unless the user says so."""
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for length in range(3, 10)
}
_PIECE = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"{_PIECE}([-/., 年]{{1,2}}){_PIECE}[-/., 月]{{1,2}}(\d{{1,4}})[.日]?"
    r"(?:[t ,]{1,2}(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(?:z|utc|([+-])(\d\d):?(\d\d)?)?)?",
    re.ASCII,
)
_NONE = (math.nan,) * 3


def readings(cell: str) -> tuple[float, ...]:
    """The day that a cell stands for in each of `ORDERS`, or NaN where it is no date."""
    match = _DATE.fullmatch(cell.casefold()) if len(cell) < 50 else None
    if match is None:
        return _NONE
    first, separator, second, third, *clock = match.groups()
    dmy, mdy, ymd = (third, second, first), (third, first, second), (first, second, third)
    if first.isalpha():
        orders = [mdy] * 3
    elif len(first) == 4:
        orders = [ymd] * 3
    elif second.isalpha() or separator.startswith("."):
        # No one writes the month first with points.
        orders = [dmy, dmy, dmy if len(third) == 4 else ymd]
    else:
        orders = [dmy, mdy, ymd]
    time = _time_of_day(*clock)
    days = {order: _day(*order) + time for order in set(orders)}
    return tuple(days[order] for order in orders)


def is_date(cell: str) -> bool:
    return any(day == day for day in readings(cell))


def from_number(cell: str) -> float:
    """The day of a number in a column of dates: 20240131, or a spreadsheet's 45322."""
    if re.fullmatch(r"(19|20|99)\d{6}", cell, re.ASCII):
        return _day(cell[:4], cell[4:6], cell[6:])
    if re.fullmatch(r"[1-7]\d{4}([.,]\d{1,12})?", cell, re.ASCII):
        return float(cell.replace(",", ".")) - _SERIAL_OF_1970
    return math.nan


def today() -> float:
    return datetime.date.today().toordinal() - _EPOCH


def _day(year: str, month: str, day: str) -> float:
    try:
        if len(year) not in (2, 4):
            return math.nan
        full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
        return datetime.date(full, _MONTHS.get(month) or int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan


def _time_of_day(*clock: str | None) -> float:
    hour, minute, second, half, sign, zone_hours, zone_minutes = clock
    if hour is None:
        return 0.0
    hours, minutes, seconds = int(hour), int(minute or 0), float(second or 0)
    if hours > (12 if half else 24) or minutes > 59 or seconds >= 61:
        return math.nan
    if half:
        hours = hours % 12 + 12 * (half == "pm")
    ahead = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return (3600 * hours + 60 * (minutes - ahead) + seconds) / 86400
