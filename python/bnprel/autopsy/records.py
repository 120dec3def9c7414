"""What was found in one system."""

from collections.abc import Iterable
from dataclasses import dataclass

from bnprel import checks


@dataclass(frozen=True, init=False, repr=False)
class Autopsy:
    """A system that failed at a known age, and the parts found dead in it. The others were alive.

    Parameters
    ----------
    time
        The system's age.
    dead
        The names of the parts found dead.
    unknown
        The names of the parts that were not inspected.
    cause
        The part that is known to have been the last to fail.
    failed
        `False` for an inspection of a system that still runs.

    Examples
    --------
    >>> Autopsy(236.8, ["b", "a"], unknown=["c"])
    Autopsy(236.8, ['a', 'b'], unknown=['c'])
    """

    time: float
    dead: frozenset[str]
    unknown: frozenset[str]
    cause: str | None
    failed: bool

    def __init__(
        self,
        time: float,
        dead: Iterable[str],
        *,
        unknown: Iterable[str] = (),
        cause: str | None = None,
        failed: bool = True,
    ) -> None:
        found, unseen = _names("dead", dead), _names("unknown", unknown)
        if both := found & unseen:
            raise ValueError(f"both dead and unknown name {checks.listed(sorted(both))}")
        if cause is not None and not isinstance(cause, str):
            raise checks.wrong_type("cause", "the name of one part", cause)
        if not checks.switch("failed", failed) and cause is not None:
            raise ValueError(f"cause is {cause!r}, but a system that still runs has no cause")
        fields = {
            "time": checks.positive("time", time),
            "dead": found,
            "unknown": unseen,
            "cause": None if cause is None else str(cause),
            "failed": bool(failed),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        words = [f"{self.time:.15g}", repr(sorted(self.dead))]
        words += [f"unknown={sorted(self.unknown)!r}"] * bool(self.unknown)
        words += [f"cause={self.cause!r}"] * (self.cause is not None)
        return f"Autopsy({', '.join(words + ['failed=False'] * (not self.failed))})"


def _names(argument: str, names: object) -> frozenset[str]:
    # A string would be read as its letters, and a dict of states as all of its keys.
    if isinstance(names, str | bytes | dict) or not isinstance(names, Iterable):
        raise checks.wrong_type(argument, "a list of the names of parts", names)
    members = list(names)
    for name in members:
        if not isinstance(name, str):
            raise checks.wrong_type(f"each of {argument}", "the name of a part", name)
    return frozenset(map(str, members))
