"""The falling knee that the two nonconvex solvers share."""

from collections.abc import Callable

import numpy as np

from csmri._arrays import Array, check_count, check_number
from csmri.penalties import Penalty
from csmri.solvers.result import Callback, Monitor, Result
from csmri.solvers.split_bregman import SplitBregman

_ITERATION_LIMIT = 4000
_LONGEST_PLAIN_FALL = 1800
_LONGEST_RELAXED_FALL = 1000
_RELAXATION = 1.8
# The search for edges is over once the image's relative change is this share of the knee's height.
_QUIET = 0.1
_HASTE = 4


class Fall:
    """A knee that falls geometrically from the first of `knees` to the second, and stays there.

    In a run of a given number of `iterations`, the fall takes four fifths of them, and at most
    1,800. Otherwise the steps are over-relaxed, which finds the edges in half the time, and the
    fall takes 1,000 at most: it goes four times as fast whenever the image is nearly still.
    """

    def __init__(
        self, knees: tuple[float, float], iterations: int | None, relaxation: float | None
    ) -> None:
        if np.shape(knees) != (2,):
            raise ValueError(
                f"knees must be a pair (first, last) such as (0.5, 0.01), got {knees!r}"
            )
        self._first, self._last = (check_number("each of knees", knee, above=0) for knee in knees)
        self._watchful, self._length, self._position = iterations is None, _LONGEST_RELAXED_FALL, 0
        self._relaxation = _RELAXATION if iterations is None else 1.0
        if relaxation is not None:
            self._relaxation = check_number("relaxation", relaxation, least=1, most=1.95)
        if iterations is not None:
            most = round(0.8 * check_count("iterations", iterations))
            self._length = min(_LONGEST_PLAIN_FALL, most)

    @property
    def done(self) -> float:
        """The share of the fall that lies behind."""
        return min(1.0, self._position / self._length)

    @property
    def knee(self) -> float:
        share = min(1.0, self._position / max(1, self._length - 1))
        return self._first * (self._last / self._first) ** share

    @property
    def relaxation(self) -> float:
        return self._relaxation if self.done < 1 else 1.0

    def advance(self, change: float) -> None:
        """Move on, after a step that changed the image by this share."""
        self._position += _HASTE if self._watchful and change < _QUIET * self.knee else 1


def follow(
    state: SplitBregman,
    penalty_at: Callable[[float, float], tuple[Penalty, dict[str, float]]],
    lam: float,
    fall: Fall,
    iterations: int | None,
    tolerance: float | None,
    callback: Callback | None,
    progress: bool,
) -> Result:
    """Take one step at each knee, until the knee has fallen and the image settles.

    ``penalty_at(knee, share of the fall done)`` gives a step's penalty, and what to record of it.
    """
    run = Monitor(
        state.image,
        iterations,
        tolerance,
        callback,
        progress,
        limit=_ITERATION_LIMIT,
        usual_tolerance=1e-5,
        objective=lambda: state.objective(lam, lambda size: _price(penalty, knee, size)),
    )
    while not run.finished(run.settled and fall.done == 1):
        knee = max(state.peak * fall.knee, lam)
        penalty, parameters = penalty_at(knee, fall.done)
        state.step(penalty, knee, lam, relaxation=fall.relaxation)
        if fall.done < 1:
            run.new_objective()
        run.record(state.image, knee=knee, **parameters)
        fall.advance(run.change)
    return run.result(run.settled)


def _price(penalty: Penalty, knee: float, size: Array) -> Array:
    """ℓ1 up to the knee, and beyond it the penalty scaled to go on at the same slope."""
    beyond = penalty.value(np.maximum(size, knee)) - penalty.value(size.dtype.type(knee))
    return np.minimum(size, knee) + beyond / (float(penalty.weight(knee)) or np.inf)
