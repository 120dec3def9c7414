"""Which column of a table plays which role."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from bnprel import checks
from bnprel.doubts import warn
from bnprel.io import status, words
from bnprel.io.options import COLUMNS, spelt
from bnprel.io.table import Kind, Options, Table

_NUMBERS: tuple[Kind, ...] = ("number", "empty")
_DATES: tuple[Kind, ...] = ("date", "empty")
_ANY: tuple[Kind, ...] = ("number", "date", "text", "empty")
_OPTION_OF = {"mode": "mode_column", "removed": "end"}
_VAGUE_STARTS = ("start", "from")
_CLASHES = {
    "time": ("after", "until", "start", "failure_count", "suspension_count"),
    "status": ("failures", "suspensions"),
    "entry": ("after", "until"),
    "end": ("after", "until", "failures", "suspensions"),
    "start": ("failures", "suspensions"),
    "count": ("failure_count", "suspension_count"),
}


def assign(table: Table, options: Options, reserved: Mapping[str, str]) -> dict[str, str]:
    """The header for each role. `reserved` has the caller's own roles, such as covariates."""
    roles = _Roles(table, options, reserved)
    roles.find_ages()
    roles.find_status()
    roles.find_counts()
    if options.get("mode") is not None and not roles.take_usual("mode"):
        raise roles.undecided("mode", f"none of {checks.listed(table.columns)} holds the modes")
    roles.doubt_the_rest()
    order = [*COLUMNS, "removed", "as_of", "by", "mode", *reserved]
    return {role: roles.headers[role] for role in order if role in roles.headers}


def counts_failures(header: str) -> bool:
    own = words.words(header)
    return bool(own & words.FAILING) and not own & words.SURVIVING and not own & {"mode", "code"}


def counts_suspensions(header: str) -> bool:
    own = words.words(header)
    bare = own - {"still", "units"} <= words.SURVIVING and bool(own & words.SURVIVING)
    return (bool(own & (words.SUSPENDING | {"censoring"})) or bare) and not own & words.FAILING


def _is_quantity(header: str) -> bool:
    return bool(words.words(header) & (words.COUNTING | {"number", "no", "num", "units"}))


class _Roles:
    def __init__(self, table: Table, options: Options, reserved: Mapping[str, str]) -> None:
        self.table, self.options = table, options
        self.headers = {
            name.removesuffix("_column"): table.find(options[name], name)
            for name in (*COLUMNS, "by")
            if options.get(name) is not None
        }
        if isinstance(options.get("as_of"), str) and table.matching(options["as_of"]):
            self.headers["as_of"] = table.find(options["as_of"], "as_of")
        self.headers |= reserved
        self.all_failed = checks.switch("all_failed", options.get("all_failed") or False)
        # A column of modes can stand for the status, and can set the groups.
        own = [header for role, header in self.headers.items() if role != "mode"]
        if len(set(own)) < len(own):
            raise ValueError(f"each role needs its own column, but got {self.headers}")
        given = {*self.headers, *["all_failed"] * self.all_failed}
        for role, others in (_CLASHES | {"all_failed": ("status", "suspensions")}).items():
            for other in given.intersection(others) if role in given else ():
                raise ValueError(f"{role} and {other} belong to different layouts; give only one")

    def has(self, *roles: str) -> bool:
        return any(role in self.headers for role in roles)

    def free(self, test: Callable[[str], object], kinds: Collection[Kind] = _ANY) -> list[str]:
        unused = [header for header in self.table.columns if header not in self.headers.values()]
        return [header for header in unused if test(header) and self.table.kind(header) in kinds]

    def usual(self, role: str, kinds: Collection[Kind] = _ANY) -> list[str]:
        return self.free(lambda header: words.is_usual(header, role), kinds)

    def undecided(self, role: str, reason: str, otherwise: str = "") -> ValueError:
        option = spelt(_OPTION_OF.get(role, role))
        return ValueError(
            f"{self.table.source}: {reason}. Name the column with {option}{otherwise}"
        )

    def take(self, role: str, found: list[str]) -> bool:
        """Gives a role to its one candidate. Returns whether the role is filled."""
        if role not in self.headers and found:
            found = [header for header in found if self.table.kind(header) != "empty"] or found
            if len(found) > 1:
                noun = role.replace("_", " ")
                raise self.undecided(role, f"any of {checks.listed(found)} could be the {noun}")
            self.headers[role] = found[0]
        return role in self.headers

    def take_usual(self, role: str, kinds: Collection[Kind] = _ANY) -> bool:
        return self.take(role, self.usual(role, kinds))

    def need(self, role: str, found: list[str]) -> None:
        if not self.take(role, found):
            listed = checks.listed(self.table.columns)
            raise self.undecided(role, f"none of {listed} is known to be the {role} column")

    def ages(self) -> list[str]:
        found = self.free(words.names_age, _NUMBERS)
        found = [header for header in found if not words.is_usual(header, "entry")]
        return [header for header in found if words.plain(header) != "t"] or found

    def find_ages(self) -> None:
        if self.has("after", "until") or (not self.has("time", "end") and self._has_intervals()):
            kinds = (*_NUMBERS, "date")
            self.need("after", self.usual("after", kinds))
            self.need("until", self.usual("until", kinds) or self.ages())
            if "date" in map(self.table.kind, (self.headers["after"], self.headers["until"])):
                self.need("start", self.usual("start", _DATES))
                self._take_as_of()
        elif self.has("time"):
            pass
        elif self.has("start", "end", "as_of") or self.options.get("as_of") is not None:
            self._take_dates()
        elif not self._take_side_by_side() and not self.take("time", self.ages()):
            if self.usual("start", ["date"]):
                self._take_dates()
            else:
                self._take_any_ages()
        if not self.has("after", "start"):
            self.take_usual("entry", _NUMBERS)

    def _has_intervals(self) -> bool:
        if self.has("failures", "suspensions", "entry") and not self.usual("until", _NUMBERS):
            return False
        after, until = self.usual("after", _NUMBERS), self.usual("until", _NUMBERS)
        if self.has("start") or not (after and until):
            dated = [h for h in self.usual("after", _DATES) if not words.is_usual(h, "start")]
            ends = [h for h in self.usual("until", _DATES) if not words.is_usual(h, "removed")]
            if not (dated and ends and (self.has("start") or self.usual("start", ["date"]))):
                return False
            return self.take("after", dated) and self.take("until", ends)
        if self.table.kind(after[0]) == self.table.kind(until[0]) == "empty":
            return False
        if others := [header for header in self.ages() if header not in after + until]:
            raise self.undecided(
                "time",
                f"the ages could be {others[0]!r}, or lie between {after[0]!r} and {until[0]!r}",
                f", or the inspections with {spelt('after')} and until=",
            )
        if words.plain(after[0]).split()[0] in _VAGUE_STARTS:
            last = self.table.parsed(until[0])[0]
            counted = self.has("count") or self.free(_is_quantity) or self.free(counts_failures)
            flagged = self.has("status") or self.free(self._is_status)
            if flagged or not (counted or not np.isfinite(last).all()):
                raise ValueError(
                    f"{self.table.source}: {after[0]!r} and {until[0]!r} can be read in three "
                    f"ways. Name them with {spelt('after')} and until= for inspections around a "
                    f"failure, {spelt('entry')} and time= for ages watched, or {spelt('start')} "
                    "and end= for meter readings"
                )
        return True

    def _take_as_of(self) -> None:
        if self.options.get("as_of") is None:
            self.take_usual("as_of", _DATES)

    def _take_dates(self) -> None:
        self.need("start", self.usual("start", ["date"]))
        kinds = _DATES if self.table.kind(self.headers["start"]) == "date" else _NUMBERS
        # Dates that cannot be read must be refused, and not passed over as if nothing had failed.
        ends = self.usual("end", kinds) or self.usual("end")
        self.take("end", [h for h in ends if not status.may_be_status(self.table, h)])
        removals = [h for h in self.usual("removed", kinds) if not self._is_status(h)]
        self.take("removed" if self.has("end") else "end", removals)
        self._take_as_of()
        others = self.free(bool, ["date"])
        dated = self.has("as_of") or self.options.get("as_of") is not None
        if others or not dated:
            self.need("end", [])

    def _take_side_by_side(self) -> bool:
        """Failures' ages beside suspensions' ages."""
        failing, suspended = (
            [header for header in self.free(test, _NUMBERS) if not _is_quantity(header)]
            for test in (counts_failures, counts_suspensions)
        )
        named = [self.headers[side] for side in ("failures", "suspensions") if self.has(side)]
        if not named and (self.has("status") or not suspended):
            return False
        sides = named or failing + suspended
        if [header for header in self.ages() if header not in failing + suspended]:
            if not (named and (any(map(words.names_age, named)) or self.has("failure_count"))):
                return False
        elif not named and not any(map(words.names_age, sides)):
            others = [header for header in self._numeric(indices=True) if header not in sides]
            others = [header for header in others if not _is_quantity(header)]
            if others and not failing:
                return False
            if others and all(self._is_tally(header) for header in sides):
                raise self.undecided(
                    "time",
                    f"{checks.listed(sides)} could hold ages, or numbers of units at each "
                    f"{others[0]!r}",
                    f", or, if they hold ages, give {spelt('failures')}",
                )
        self.take("failures", failing)
        return self.take("suspensions", suspended) or self.has("failures")

    def _is_tally(self, header: str) -> bool:
        values = self.table.columns[header].part(0, 1000).numbers(False)[0]
        return bool(np.all(np.isnan(values) | (values == np.floor(values))))

    def _numeric(self, indices: bool = False) -> list[str]:
        """The columns of numbers that may be ages."""

        def is_other(header: str) -> bool:
            usual = any(words.is_usual(header, role) for role in ("count", "entry", "mode"))
            return usual or words.is_label(header) or self._is_status(header)

        found = self.free(lambda header: not is_other(header), ["number"])
        return [header for header in found if indices or not self._is_index(header)] or found

    def _take_any_ages(self) -> None:
        if not self.take("time", self.free(words.names_age, ["text"]) or self._numeric()):
            dated = self.free(bool, ["date"])
            raise self.undecided(
                "time",
                f"none of {checks.listed(self.table.columns)} holds ages",
                f", or the dates with {spelt('start')} and end=" if dated else "",
            )

    def _is_index(self, header: str) -> bool:
        """Whether a column only numbers the rows. Months 1, 2, 3 do more than that."""
        if words.unit_named(header):
            return False
        values = self.table.columns[header].part(0, 1000).numbers(False)[0]
        counting = values[0] in (0, 1) and np.array_equal(
            values, values[0] + np.arange(len(values))
        )
        return counting and (len(values) > 2 or header == "column 1")

    def _is_status(self, header: str) -> bool:
        return words.is_usual(header, "status") and status.may_be_status(self.table, header)

    def find_status(self) -> None:
        if self.has("failures", "suspensions") and not self.has("time", "after"):
            return
        if self.all_failed or self.has("status") or self._take_tallies():
            return
        named = self.usual("status", ("number", "text", "empty"))
        likely = [header for header in named if status.may_be_status(self.table, header)]
        if self.take("status", likely):
            return
        if self.take("status", self.free(lambda header: status.holds_fates(self.table, header))):
            return
        if self.has("start", "after"):
            named = [header for header in named if self.table.kind(header) != "empty"]
        # A column called "state" may hold Texas and Ohio.
        if self.take("status", [header for header in named if words.plain(header) != "state"]):
            return
        if self.has("time") and not self.has("end"):
            dated = self.usual("end", ["date"])
            if self.take("end", dated) or self._take_lone_failures():
                return
        if self.has("time") and not self.has("end"):
            self.take_usual("mode")

    def _take_tallies(self) -> bool:
        """The numbers that failed and were suspended at each age, or in each interval."""
        if not self.has("time", "after"):
            return False
        failing = [h for h in self.free(counts_failures, _NUMBERS) if not words.names_age(h)]
        suspended = self.free(lambda header: words.words(header) & words.SUSPENDING, _NUMBERS)
        suspended = [header for header in suspended if not words.names_age(header)]
        if self.has("failures", "suspensions") or (failing and suspended):
            self.take("failures", failing)
            self.take("suspensions", suspended)
        elif self.has("after") and not any(map(self._is_status, failing)):
            self.take("count", failing)
        return self.has("failures", "suspensions")

    def _take_lone_failures(self) -> bool:
        for header in self.free(counts_failures, ["number"]):
            if status.is_binary(self.table, header):
                return self.take("status", [header])
            raise self.undecided(
                "failures",
                f"column {header!r} may hold the number that failed at each age",
                ". Totals for each group go to fit_groups",
            )
        return False

    def find_counts(self) -> None:
        found = [h for h in self.usual("count", ("number", "text")) if not self._is_row_number(h)]
        found = [h for h in found if self.table.kind(h) == "number" or words.plain(h) != "units"]
        if not self.has("failures", "suspensions") or self.has("time", "after"):
            self.take("count", found)
            return
        if self.has("count"):
            return
        sides = {"failure_count": "failures", "suspension_count": "suspensions"}
        for role, test in zip(sides, (counts_failures, counts_suspensions), strict=True):
            if self.has(sides[role]):
                self.take(role, list(filter(test, self.free(_is_quantity, _NUMBERS))))
        found = self.free(lambda h: _is_quantity(h) and not words.is_label(h), _NUMBERS)
        if len(found) == 1 and not self.has(*sides):
            self.take("count", found)
        elif found:
            # Each quantity follows its column of ages, or each comes before it.
            order = list(self.table.columns)
            lacking = [role for role in sides if self.has(sides[role]) and not self.has(role)]
            for step in (1, -1):
                places = [order.index(self.headers[sides[role]]) + step for role in lacking]
                if sorted(places) == [order.index(header) for header in found]:
                    self.headers |= {r: order[at] for r, at in zip(lacking, places, strict=True)}
                    return
            if lacking:
                raise self.undecided(lacking[0], f"{checks.listed(found)} could be quantities")

    def _is_row_number(self, header: str) -> bool:
        return words.plain(header) == "n" and self._is_index(header)

    def doubt_the_rest(self) -> None:
        """An unused column may be what tells failures from suspensions, or may hold counts."""
        table = self.table
        told = self.all_failed or self.has("status", "failures", "suspensions", "after", "end")
        told = told or (self.has("time") and self._has_bounds())
        for header in self.free(bool, ("number", "text", "date")):
            if not told and self._could_be_status(header):
                raise self.undecided(
                    "status",
                    f"column {header!r} looks like a status",
                    ", or give all_failed (--all-failed)",
                )
            if words.is_incidental(header) or (told and words.is_usual(header, "mode")):
                continue
            if table.kind(header) == "number":
                if not self._is_index(header) and not words.names_age(header):
                    warn(
                        f"{table.source}: column {header!r} is not used. If it holds counts or "
                        "entry ages, name it"
                    )
            elif not told and not self.has("mode"):
                warn(
                    f"{table.source}: column {header!r} is not used, and "
                    f"{'no' if self.has('start') else 'every'} unit is taken to have failed"
                )

    def _could_be_status(self, header: str) -> bool:
        table = self.table
        if words.names_age(header) or self._is_index(header):
            return False
        labels = words.is_label(header) and not status.is_binary(table, header)
        return status.may_be_status(table, header) and not labels

    def _has_bounds(self) -> bool:
        cells = self.table.sample(self.headers["time"]).names
        return any(cell.endswith("+") or cell.startswith(">") for cell in cells)
