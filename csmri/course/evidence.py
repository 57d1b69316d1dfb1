"""What a failed check shows the reader: the input, what came back, and the line that raised."""

import inspect
import linecache
import reprlib
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# An array of up to this many entries is printed whole, so that it can be tried by hand.
MOST_ENTRIES = 16
_KINDS = {"b": "boolean", "i": "integer", "u": "integer", "f": "real", "c": "complex"}


def _number(value: Any) -> str:
    return str(value) if isinstance(value, bool | int | np.bool_ | np.integer) else f"{value:.6g}"


def _entries(array: NDArray) -> str:
    if array.ndim == 0:
        return f"{array:.3g}" if array.dtype.kind in "fc" else str(array * 1)
    return f"[{', '.join(_entries(np.asarray(part)) for part in array)}]"


def describe(value: Any) -> str:
    """Any value, in one short line."""
    if isinstance(value, np.ndarray) and value.dtype.kind in _KINDS:
        if value.ndim == 0:
            return _number(value[()])
        kind = f"{_KINDS[value.dtype.kind]} array of shape {value.shape}"
        if value.size <= MOST_ENTRIES:
            return f"{kind}: {_entries(value)}"
        return f"{kind}, starting {_entries(value.flat[:4])[:-1]}, …]"
    if isinstance(value, int | float | complex | np.number | np.bool_):
        return _number(value)
    if type(value) in (list, tuple) and len(value) <= MOST_ENTRIES:
        inside = ", ".join(describe(part) if np.isscalar(part) else _brief(part) for part in value)
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    if isinstance(value, np.random.Generator):
        return "a random generator"
    if inspect.isfunction(value):
        return f"a function: {value.__doc__}" if value.__doc__ else "a function"
    return _brief(value)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"array of shape {value.shape}"
    if type(value).__repr__ is object.__repr__:
        return f"a {type(value).__name__}"
    return " ".join(reprlib.repr(value).split())


def largest_difference(got: NDArray, wanted: NDArray) -> str:
    """Where two arrays of one shape differ most, counting NaN as worst."""
    worst = np.argmax(np.nan_to_num(abs(got - wanted), nan=np.inf))
    index = tuple(map(int, np.unravel_index(worst, got.shape)))
    return f"at {list(index)} you have {_number(got[index])}, not {_number(wanted[index])}"


def arguments(function: Callable[..., Any], values: tuple[Any, ...]) -> list[str]:
    """Each value, under the name that the reader's function has for it."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return list(map(describe, values))
    names = [f"{p.name} = " for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    names += [""] * len(values)
    return [name + describe(value) for name, value in zip(names, values, strict=False)]


def failing_line(error: BaseException, function: Callable[..., Any]) -> str:
    """The last of the reader's own lines on the way to the error, if there is one."""
    own = getattr(inspect.unwrap(function), "__globals__", None)
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals is own or frame.f_globals.get("__name__") == "__main__":
            if frame.f_code.co_name == "<module>":  # This is the call of the check itself.
                break
            source = linecache.getline(frame.f_code.co_filename, number).strip()
            return f"{source or f'number {number}'} (in {frame.f_code.co_name})"
    return ""


def lay_out(hint: str, facts: dict[str, list[str]]) -> str:
    """The hint on the first line, and under it each fact with its label."""
    lines = [" ".join(hint.split())]
    for label, values in facts.items():
        for position, value in enumerate(filter(None, values)):
            lines.append(f"  {'' if position else label:<9}{' '.join(value.split())}")
    return "\n".join(lines)
