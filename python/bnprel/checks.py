"""Checks on arguments. Each error names the argument, the value and the rule."""

import difflib
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Answer: TypeAlias = Any
"""A float64 with the shape of the question: a scalar for a scalar, an array for an array."""

MOST_RESULT_VALUES = 10**9


def wrong_type(name: str, expected: str, value: object) -> TypeError:
    return TypeError(
        f"{name} must be {expected}, but got {type(value).__name__} {reprlib.repr(value)}"
    )


def _array(name: str, value: object) -> NDArray[Any]:
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; remove those rows or fill them in")
    try:
        return np.asarray(value)
    except ValueError:
        raise wrong_type(name, "a rectangular array of numbers", value) from None


def floats(name: str, value: object, *, booleans: bool = False) -> Floats:
    """Real numbers of any shape, as float64. The result may share the argument's memory."""
    array = _array(name, value)
    if array.dtype.kind == "O":
        for item in array.flat:
            if not isinstance(item, numbers.Real | Decimal | np.bool_):
                if array.ndim and (item is None or type(item).__name__ == "NAType"):
                    raise ValueError(f"{name} has a missing value ({item}); each must be a number")
                raise wrong_type(name, "numbers", item)
    elif array.dtype.kind not in ("fiub" if booleans else "fiu"):
        raise wrong_type(name, f"real numbers (not {array.dtype.name})", value)
    try:
        with np.errstate(over="ignore"):
            return array.astype(np.float64, copy=False)
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float") from None


def require(name: str, values: NDArray[Any], holds: object, rule: str) -> None:
    """Refuse the first of `values` for which `holds` is false."""
    sound = np.asarray(holds)
    if not sound.all():
        index = np.unravel_index(np.argmin(sound), sound.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise ValueError(f"{name}{place} is {values[index]:.15g}, but {rule}")


def ages(name: str, value: object, *, infinite: bool = False) -> Floats:
    array = floats(name, value)
    # Two quick passes clear sound data; NaN fails the first.
    if array.size and not (array.min() >= 0 and (infinite or array.max() < np.inf)):
        require(name, array, ~np.isnan(array), "an age must be a number")
        require(name, array, array >= 0, "an age cannot be negative")
        require(name, array, array < np.inf, "an age must be finite")
    return array


def flags(name: str, value: object) -> Flags:
    array = _array(name, value)
    if array.dtype == np.bool_:
        return array
    codes = floats(name, array, booleans=True)
    rule = "flags must be booleans or 0/1"
    if (codes == 2).any():
        rule += "; a 1/2 coding is ambiguous, so pass failed=(status == the code for a failure)"
    require(name, codes, (codes == 0) | (codes == 1), rule)
    return np.asarray(codes == 1)


def column(name: str, array: NDArray[Any], rows: int | None = None, of: str = "") -> NDArray[Any]:
    """A private, read-only, one-dimensional copy. A single value is repeated for all `rows`."""
    if array.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {array.shape}")
    if rows is not None and array.ndim == 1 and len(array) != rows:
        raise ValueError(f"{name} has length {len(array)}, but {of} has length {rows}")
    copy = np.array(array if rows is None else np.broadcast_to(array, rows), ndmin=1, order="C")
    return frozen(copy)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def number(name: str, value: object) -> float:
    array = floats(name, value)
    if array.ndim:
        raise wrong_type(name, "a single number", value)
    require(name, array, ~np.isnan(array), "it must be a number")
    return float(array)


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 < checked < np.inf:
        raise ValueError(f"{name} is {checked:g}, but it must be positive and finite")
    return checked


def level(value: object) -> float:
    checked = number("level", value)
    if not 0 < checked < 1:
        raise ValueError(f"level is {checked:g}, but it must lie between 0 and 1, such as 0.95")
    return checked


def whole(name: str, value: object, *, least: int = 0, most: int = MOST_RESULT_VALUES) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type(name, "a whole number", value)
    if not least <= int(value) <= most:
        raise ValueError(f"{name} is {value}, but it must lie between {least} and {most:,}")
    return int(value)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    options = list(choices)
    if not isinstance(value, str):
        raise wrong_type(name, f"one of {listed(options)}", value)
    if value not in options:
        raise ValueError(f"{name} is {value!r}, but it must be one of {listed(options)}")
    return value


def mapping(name: str, value: object, expected: str) -> Mapping[str, Any]:
    """A dict keyed by names; `None` is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise wrong_type(name, f"a dict of {expected}", value)
    for key in value:
        if not isinstance(key, str):
            raise wrong_type(f"each key of {name}", "a name", key)
    return value


def listed(names: Iterable[object], most: int = 10) -> str:
    every = [repr(name) for name in names]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"The choices are {listed(by_folded.values())}."
