"""Where the evidence on some of a fit's nodes ends before that on the whole."""

from bnprel.posterior.base import Posterior
from bnprel.posterior.importance import Importance


def unwatched_parts(fit: Posterior, age: float) -> list[str]:
    """Those that may still be working at an age that their own tests do not reach."""
    return fit._parts_unknown_at(age) if isinstance(fit, Importance) else []


def borrowed_ends(fit: Posterior) -> dict[str, float]:
    """For each node that another model's fit stands for, the last age in its data; or else 0."""
    held = getattr(fit, "_evidence", {})
    evidence = held if isinstance(held, dict) else {getattr(fit, "_name", None) or "": held}
    return {name: own.reach for name, own in evidence.items() if own.earlier is not None}
