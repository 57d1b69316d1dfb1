"""A reader's function, as a check calls it: remembered, and watched for shortcuts."""

import contextlib
import copy
import re
import sys
import threading
from collections.abc import Callable, Iterator
from traceback import walk_stack
from types import FrameType
from typing import Any

import numpy as np

from csmri.course import evidence

_LIBRARIES = {"numpy", "scipy", "pywt", *sys.stdlib_module_names} - {"__main__"}


class WrongAnswerError(Exception):
    """The answer is wrong. The message is a hint, and `wanted` says what would have been right."""

    def __init__(self, hint: str, *wanted: str) -> None:
        super().__init__(hint)
        self.wanted = list(wanted)


def _is_unchanged(now: Any, before: Any) -> bool:
    if isinstance(now, np.ndarray):
        return np.array_equal(now, before, equal_nan=True)
    return now == before


class Answer:
    """Calls `function`, and turns the mistakes that any exercise can suffer into hints."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.given: tuple[Any, ...] | None = None
        self.returned: list[Any] = []  # Empty until the last call has returned.
        self._rules: list[tuple[re.Pattern[str], str]] = []

    def forbid(self, pattern: str, rule: str) -> None:
        """Refuse the answer if it calls a function whose full name matches `pattern`."""
        self._rules.append((re.compile(pattern), rule))

    def __call__(self, *values: Any) -> Any:
        is_mutable = [isinstance(value, np.ndarray | list) for value in values]
        self.given = tuple(
            copy.copy(v) if m else v for v, m in zip(values, is_mutable, strict=True)
        )
        self.returned = []
        with self._watching() as offences:
            self.returned = [self.function(*values)]
        if offences:
            name, rule = offences[0]
            raise WrongAnswerError(f"It calls {name}. {rule}", "the same result, by your own code")
        for mutable, now, before in zip(is_mutable, values, self.given, strict=True):
            if mutable and not _is_unchanged(now, before):
                wanted = "the arguments left as they were"
                raise WrongAnswerError("The function changed its input: work on a copy.", wanted)
        if self.returned[0] is None:
            raise WrongAnswerError("The function returned None: is a return missing?", "a result")
        return self.returned[0]

    @contextlib.contextmanager
    def _watching(self) -> Iterator[list[tuple[str, str]]]:
        """List the forbidden calls. A profiler sees them however the function was imported."""
        offences: list[tuple[str, str]] = []

        def watch(frame: FrameType, event: str, _: object) -> None:
            if event != "call" or offences or frame.f_globals is globals():
                return
            name = f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}"
            for pattern, rule in self._rules:
                if pattern.fullmatch(name) and _is_the_readers_call(frame):
                    offences.append((name, rule))

        if not self._rules:
            yield offences
            return
        profilers = sys.getprofile(), threading.getprofile()
        threading.setprofile(watch)
        sys.setprofile(watch)
        try:
            yield offences
        finally:
            sys.setprofile(profilers[0])
            threading.setprofile(profilers[1])

    def last_call(self) -> dict[str, list[str]]:
        if self.given is None:
            return {}
        given = evidence.arguments(self.function, self.given) or ["nothing"]
        return {"given": given, "returned": list(map(evidence.describe, self.returned))}


def _is_the_readers_call(frame: FrameType) -> bool:
    """Importing a module is no call, and what the package goes on to call is its own affair."""
    modules = (str(each.f_globals.get("__name__")) for each, _ in walk_stack(frame.f_back))
    caller = next((name for name in modules if name.partition(".")[0] not in _LIBRARIES), "")
    is_ours = caller.startswith("csmri.") and caller != __name__
    return not is_ours and frame.f_code.co_name != "<module>"
