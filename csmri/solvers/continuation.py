"""What the two nonconvex solvers share: a falling threshold, and then a way to come to rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, as_floating, check_count, check_number
from csmri.penalties import L1, Penalty
from csmri.solvers.result import Callback, Monitor, Result
from csmri.solvers.split_bregman import SplitBregman

_ITERATION_LIMIT = 4000
_LONGEST_PLAIN_FALL = 1800
_LONGEST_RELAXED_FALL = 1000
_RELAXATION = 1.8
# The search for edges is over once the image's relative change is this share of the threshold.
_QUIET = 0.1
_HASTE = 4
_PATIENCE = 100  # The steps in which an exact recovery must halve its change.
_SLOPES = 8192
_ROUND = 4  # The steps between two reweightings.
_GENTLE = 0.15  # While settling, soft thresholding works at this share of the last threshold.


class Fall:
    """A threshold that falls geometrically from the first of `knees` to the second.

    The fall takes the given number of `steps`, or else four fifths of the given `iterations` and at
    most 1,800. Given neither, the steps are over-relaxed, which finds the edges in half the time,
    and the fall takes 1,000 at most: it goes four times as fast whenever the image is nearly still.
    """

    def __init__(
        self,
        knees: tuple[float, float],
        iterations: int | None,
        relaxation: float | None,
        steps: int | None,
    ) -> None:
        if np.shape(knees) != (2,):
            raise ValueError(
                f"knees must be a pair (first, last) such as (0.5, 0.01), got {knees!r}"
            )
        self._first, self.last = (check_number("each of knees", knee, above=0) for knee in knees)
        self._watchful = iterations is None and steps is None
        self._length, self._position = _LONGEST_RELAXED_FALL, 0
        self.relaxation = _RELAXATION if self._watchful else 1.0
        if relaxation is not None:
            self.relaxation = check_number("relaxation", relaxation, least=1, most=1.95)
        if steps is not None:
            self._length = check_count("fall_steps", steps)
        elif iterations is not None:
            most = round(0.8 * check_count("iterations", iterations))
            self._length = min(_LONGEST_PLAIN_FALL, most)

    @property
    def done(self) -> float:
        """The share of the fall that lies behind."""
        return min(1.0, self._position / self._length)

    @property
    def threshold(self) -> float:
        share = min(1.0, self._position / max(1, self._length - 1))
        return self._first * (self.last / self._first) ** share

    def advance(self, change: float) -> None:
        """Move on, after a step that changed the image by this share."""
        self._position += _HASTE if self._watchful and change < _QUIET * self.threshold else 1


class ImpliedPenalty(Penalty):
    """The penalty ψ whose proximal map is ``penalty.shrink`` at one threshold, as a table.

    Its slope at an output of the shrinkage is what the input lost, over the threshold.
    """

    def __init__(self, penalty: Penalty, threshold: float) -> None:
        inputs = threshold * (1 + np.r_[0, np.geomspace(1e-4, 1e6, 4000)])
        self._sizes = penalty.shrink(inputs, threshold)
        slopes = (inputs - self._sizes) / threshold
        strips = np.diff(self._sizes) * (slopes[1:] + slopes[:-1]) / 2
        self._values = np.r_[0, np.cumsum(strips)]
        # Evenly spaced in size / (size + threshold), so that a slope is found without a search.
        shares = np.arange(_SLOPES + 1) / (_SLOPES + 1e-6)
        self._slopes = np.interp(threshold * shares / (1 - shares), self._sizes, slopes)
        self._threshold = threshold

    def value(self, t: ArrayLike) -> Array:
        return np.asarray(np.interp(np.abs(t), self._sizes, self._values))

    def weight(self, t: ArrayLike) -> Array:
        size = np.abs(as_floating(t, "t"))
        places = np.rint(_SLOPES * size / (size + self._threshold)).astype(np.intp)
        return self._slopes.astype(size.dtype)[places]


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
    """Take one step at each threshold until it has fallen, and then settle.

    ``penalty_at(threshold, share of the fall done)`` gives a step's penalty, and what to record.
    """
    last = max(state.peak * fall.last, lam)
    sharpest, parameters = penalty_at(last, 1.0)
    psi = ImpliedPenalty(sharpest, last)
    run = Monitor(
        state.image,
        iterations,
        tolerance,
        callback,
        progress,
        limit=_ITERATION_LIMIT,
        usual_tolerance=1e-5,
        objective=lambda: state.objective(lam, psi.value),
    )
    while fall.done < 1 and not run.finished(False):
        threshold = max(state.peak * fall.threshold, lam)
        penalty, current = penalty_at(threshold, fall.done)
        state.step(penalty, threshold, lam, relaxation=fall.relaxation)
        run.new_objective()
        run.record(state.image, knee=threshold, **current)
        fall.advance(run.change)

    # An exact recovery goes on to rounding error by the same steps, and they are the quickest.
    since, least = run.count, run.change
    while lam == 0 and run.count < since + _PATIENCE and not run.finished(run.settled):
        state.step(sharpest, last, lam)
        run.record(state.image, knee=last, **parameters)
        if run.change < least / 2 or run.settled:
            since, least = run.count, run.change

    # Coefficients near the threshold make those steps swing for ever. Reweighted ℓ1 does not.
    settled = lam == 0 and fall.done == 1 and run.settled
    state._rescale_offsets(_GENTLE)
    while not run.finished(settled):
        state.reweight(psi)
        for _ in range(_ROUND):
            if not run.finished(False):
                state.step(L1(), _GENTLE * last, lam, relaxation=1.7)
                run.record(state.image, knee=last, **parameters)
        settled = run.settled and run.recent_change(_ROUND) <= run.tolerance
    return run.result(settled)
