"""Running an exercise's check on a reader's answer."""

import ast
import copy
import difflib
import importlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from csmri.course import checks
from csmri.display.markup import building_site

PASSED, FAILED, NOT_DONE = "passed", "failed", "not done"


class Verdict(NamedTuple):
    status: str
    hint: str = ""


@cache
def exercises(module: str) -> list[str]:
    """The checks in a chapter's module, such as ``"chapter05"``, without running it."""
    for folder in checks.__path__:
        if (path := Path(folder, f"{module}.py")).is_file():
            return [
                node.name
                for node in ast.parse(path.read_bytes(), path).body
                if isinstance(node, ast.FunctionDef)
                and "exercise" in map(ast.unparse, node.decorator_list)
            ]
    return []


def all_exercises() -> dict[str, str]:
    """Every check's name, in the book's order, with the module that holds it."""
    paths = (
        path for folder in checks.__path__ for path in sorted(Path(folder).glob("chapter*.py"))
    )
    return {name: path.stem for path in paths for name in exercises(path.stem)}


def _find(name: str) -> checks.Check:
    modules = all_exercises()
    if name not in modules:
        near = difflib.get_close_matches(str(name), modules, n=1)
        guess = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"There is no exercise called {name!r}.{guess}")
    return getattr(importlib.import_module(f"{checks.__name__}.{modules[name]}"), name)


def _watched(answer: Callable[..., Any]) -> Callable[..., Any]:
    """The answer, with the mistakes that any exercise can suffer turned into hints."""

    def call(*arguments: Any, **options: Any) -> Any:
        arrays = [a for a in (*arguments, *options.values()) if isinstance(a, np.ndarray)]
        originals = copy.deepcopy(arrays)
        result = answer(*arguments, **options)
        for array, original in zip(arrays, originals, strict=True):
            untouched = np.array_equal(array, original, equal_nan=True)
            checks.expect(untouched, "The function changed its input: work on a copy.")
        checks.expect(result is not None, "The function returned None: is a return missing?")
        return result

    return call


def grade(name: str, answer: Callable[..., Any], *, seed: int | None = None) -> Verdict:
    """Run a check, on inputs that are new each time unless `seed` is given."""
    exercise = _find(name)
    if not callable(answer):
        return Verdict(FAILED, f"Pass the function itself, as in check({name!r}, {name}).")
    try:
        exercise(_watched(answer), np.random.default_rng(seed))
    except NotImplementedError:
        return Verdict(NOT_DONE)
    except checks.WrongAnswerError as error:
        return Verdict(FAILED, str(error))
    except Exception as error:
        return Verdict(FAILED, f"Trying it raised {type(error).__name__}: {error}")
    return Verdict(PASSED)


def check(name: str, answer: Callable[..., Any]) -> None:
    """Test an answer to one of the book's exercises on fresh inputs, and print how it did.

    A wrong or unfinished answer raises nothing, so the rest of a notebook still runs.

    Parameters
    ----------
    name : str
        The exercise's name, as given in its starter cell.
    answer : callable
        Your function.
    """
    verdict = grade(name, answer)
    advice = "Complete the function and run this cell again."
    if building_site():
        advice = "To try it, open this page as a notebook."
    messages = {
        PASSED: f"✓ {name}: correct.",
        FAILED: f"✗ {name}: not right yet. {verdict.hint}",
        NOT_DONE: f"○ {name}: not done yet. {advice}",
    }
    print(messages[verdict.status])
