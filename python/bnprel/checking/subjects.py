"""The curves in a fit that have data of their own."""

from collections.abc import Iterable
from typing import Protocol, runtime_checkable

from bnprel import checks
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.importance import Importance

ONLY_NAME = "population"


@runtime_checkable
class Grouped(Protocol):
    """A fit with a curve for each of several groups."""

    @property
    def names(self) -> Iterable[str]: ...
    def __getitem__(self, group: str) -> Posterior: ...
    def _time_in_service(self) -> float | None: ...


def curves_in(name: str, fit: object) -> dict[str, Posterior]:
    """The fit itself and the posteriors inside it, by name."""
    if not isinstance(fit, Posterior):
        raise checks.wrong_type(name, "a fit", fit)
    if isinstance(fit, Grouped):
        return {group: fit[group] for group in fit.names}
    return fit._members() | {fit.structure.name if isinstance(fit, Importance) else ONLY_NAME: fit}


def was_watched(data: Lifetimes) -> bool:
    """Whether any unit was followed over some span of age."""
    return bool(
        ((data.count > 0) & ((data.time > data.entry) | data.failed & (data.until > 0))).any()
    )


def own_lives(curve: Posterior) -> Lifetimes | None:
    data = curve._observed()
    return data if data is not None and was_watched(data) else None


def time_in_service(curve: Posterior) -> float | None:
    """For a group that is known only by its totals."""
    exposure = getattr(curve, "_time_in_service", None)
    return None if exposure is None else exposure()


def without_lives(name: str, purpose: str) -> ValueError:
    return ValueError(
        f"{name} holds no lives to {purpose}. A fit has none if it rests on priors or other "
        "fits alone, has covariates, is one of several failure modes, or was made from totals"
    )
