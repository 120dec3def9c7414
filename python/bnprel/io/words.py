"""The words that people put in headers and in status cells."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in text.split(","))


_SPELLINGS = {
    "seconds": "s, sec, secs, seconds",
    "minutes": "min, mins, minutes",
    "hours": "h, hr, hrs, hour, hours, fh, std, stunden, betriebsstunden, heures, horas",
    "days": "d, day, days, tage, jours",
    "weeks": "wk, wks, week, weeks",
    "months": "mo, month, months",
    "years": "y, yr, yrs, year, years",
    "cycles": "cyc, cycle, cycles, zyklen",
    "kilocycles": "kcycles, kilocycles",
    "km": "km, kms, kilometres, kilometers, kilometer",
    "miles": "mi, mile, miles",
    "revolutions": "rev, revs, revolutions",
    **{unit: unit for unit in ("landings", "starts", "operations", "actuations", "rounds")},
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in _set(words)}
_OTHER_SENSES = _set("s, d, y, mo, mi, min, std, rev, hour, day, week, month, year, cycle, mile")
"""These are units only in brackets: a column called `year` is seldom an age."""
_AGES = _set(
    "time, times, age, ages, life, lives, lifetime, lifetimes, duration, distance, mileage, "
    "odometer, runtime, uptime, ttf, tbf, tsn, futime, zeit, laufzeit, lebensdauer"
) | (_UNITS.keys() - _OTHER_SENSES)
_NOT_AGES = _set("repair, down, downtime, labor, labour, cost, per, lead, entry, rate, stamp")

FAILING = _set("failed, failure, failures, fail, fails, event, observed, dead, death, died, broken")
SUSPENDING = _set("censored, suspended, suspension, suspensions, withdrawn")
SURVIVING = SUSPENDING | _set("survived, survivors, running, alive, working, unfailed, runout")
COUNTING = _set("count, counts, quantity, qty, frequency, freq, n, anzahl")
_DATING = _set("date, dates, on, installed, commissioned, removed, datum")
SUMS = _set("total, totals, grand total, subtotal, sub-total, sum, average, mean, summe, gesamt")
UNKNOWN = _set("?, unknown, unk, masked, undetermined, not known")

FATES = dict.fromkeys(_set("f, fail, failed, failure, dead, died, broken, event"), True)
FATES |= dict.fromkeys(
    SURVIVING
    | _set(
        "s, c, susp, suspend, censor, right censored, rc, survivor, still running, operating, "
        "operational, in service, in use, active, ok, good, pass, passed, not failed, no failure, "
        "run out"
    ),
    False,
)
"""Whether each status means that the unit failed."""
TRUTHS = dict.fromkeys(_set("1, true, t, yes, y, ja, wahr, oui, vrai"), True)
TRUTHS |= dict.fromkeys(_set("0, false, no, n, nein, falsch, non, faux"), False)

USUAL = {
    "status": FAILING - {"failures"}
    | SURVIVING - {"suspensions", "survivors"}
    | _set(
        "status, state, f s, f or s, state f or s, censor, censoring, cens, event observed, "
        "event type, right censored, failed or suspended"
    ),
    "count": COUNTING
    | _set("units, number in state, number of units, no of units, unit count, n units"),
    "entry": _set("entry, entry age, entry time, age at entry, left truncation, truncation"),
    "after": _set(
        "after, last good, last ok, last inspected, last inspection, last working, last seen "
        "working, last good inspection, lower, lower bound, left, interval start, interval from, "
        "previous inspection, inspection start, from, start, start time"
    ),
    "until": _set(
        "until, found failed, found dead, first bad, first failed, failed by, upper, upper bound, "
        "right, interval end, interval to, inspection end, state end time, to, end, end time, stop"
    ),
    "start": _set(
        "install, installed, installation, in service, into service, start, started, service "
        "start, commissioned, commissioning, fitted, put in service, put into service, deployed"
    ),
    "end": _set("failure, failed, fail, failed at"),
    "removed": _set("end, ended, removal, removed, stop, out of service, replaced, retired, event"),
    "as_of": _set(
        "as of, asof, last seen, last observed, censor, censored, censoring, suspension, "
        "suspended, report, cutoff, cut off, observation, current, today, extract, snapshot, status"
    ),
    "mode": _set("mode, failure mode, cause, failure cause, cause of failure, failure mechanism"),
    "by": _set("group, fleet, site, lot, batch, supplier, plane, aircraft, name, subset id"),
}
"""The usual headers for each role, as `plain` gives them."""
_STATUS_LEADS = _set("is, has, was, unit, failure, current")
_FILLERS = {
    **dict.fromkeys(("start", "end", "removed", "as_of"), _set("date, on")),
    **dict.fromkeys(("after", "until", "entry"), _set("date, at, age")),
}
_LABELLING = _set("id, serial, sn, index, unnamed, row, item, asset, tag, no, nr, part, unit")
_REMARKS = _set("note, notes, comment, comments, remark, remarks, description, node, location")
_CONDITIONS = _set("temperature, temp, voltage, load, stress, humidity, pressure, cost, price")


def plain(text: str) -> str:
    """Text without case, punctuation, or anything in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", spaced.casefold(), flags=re.S)))


def words(header: str) -> set[str]:
    return set(plain(header).split())


def is_usual(header: str, role: str) -> bool:
    """Whether a header is a usual one for a role, with or without a unit or the word `date`."""
    name = plain(header)
    if name in USUAL[role]:
        return True
    if role == "status":
        lead, _, rest = name.partition(" ")
        return lead in _STATUS_LEADS and rest in USUAL[role]
    if role not in _FILLERS:
        return False
    kept = [word for word in name.split() if word not in _FILLERS[role] and word not in _UNITS]
    return " ".join(kept).removeprefix("of ") in USUAL[role]


def names_age(header: str) -> bool:
    own = words(header)
    return (bool(own & _AGES) and not own & _NOT_AGES) or plain(header) in ("t", "h")


def names_date(header: str) -> bool:
    return (bool(words(header) & _DATING) and not names_age(header)) or plain(header) == "as of"


def is_known(header: str) -> bool:
    """Whether a cell reads as a header. A status word is as likely to be data."""
    if plain(header) in FATES or plain(header) in TRUTHS:
        return False
    usual = any(is_usual(header, role) for role in USUAL)
    return usual or names_age(header) or plain(header) in ("failures", "exposure")


def is_label(header: str) -> bool:
    """Whether a column names its rows, and so holds no ages or counts."""
    own = words(header)
    if own & (FAILING | SURVIVING) or "of" in own:
        return False
    return bool(own & _LABELLING) or not own or is_usual(header, "by")


def is_incidental(header: str) -> bool:
    """Whether leaving a column out can be assumed to be what the user wants."""
    return is_label(header) or bool(words(header) & (_REMARKS | _CONDITIONS))


def unit_named(text: str) -> str | None:
    """The unit, if the text is one and nothing else."""
    return _UNITS.get(text.casefold().strip("()[]. ").removeprefix("in "))


def unit_in(header: str) -> str | None:
    """The unit of time in a header such as `Time (h)`, `hours` or `age_days`."""
    brackets = re.findall(r"[(\[]([^)\]]*)", header[:200])
    for text in brackets:
        if unit := unit_named(text):
            return unit
    found = {_UNITS[word] for text in brackets for word in words(text) - _OTHER_SENSES & {*_UNITS}}
    name = plain(header).split()
    found = found or {_UNITS[word] for word in name if word in _UNITS.keys() - _OTHER_SENSES}
    if not found and len(name) == 2 and name[0] in _AGES and name[1] in _UNITS:
        found = {_UNITS[name[1]]}
    if len(found) != 1:
        return None
    scale = re.search(r"(?<!\d)1[, ]?000(?![,\d])|thousand|million|10\^\d", header.casefold())
    return f"{scale[0]} {found.pop()}" if scale else found.pop()
