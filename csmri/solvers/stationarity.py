"""Telling an image that has arrived from one that is only moving slowly."""

from csmri._arrays import Array
from csmri.solvers.problem import norm

# A run has converged when its objective is within this share of where a far longer one would end.
ACCURACY = 2e-4


class Plateau:
    """Watches an objective for the point beyond which it has less than `ACCURACY` left to fall.

    If what is left shrinks like 1/k or faster, it is no more than the fall over the last half of
    the run. We ask for a quarter of `ACCURACY` there, to allow for runs that are slower still.
    """

    def __init__(self, iteration: int = 0) -> None:
        self._began = iteration
        self._values: dict[int, float] = {}
        self.reached = False

    def is_due(self, iteration: int) -> bool:
        """Whether to look again. An objective can cost as much as an iteration does."""
        last = next(reversed(self._values), self._began)
        return iteration - last > (last - self._began) // 10

    def note(self, iteration: int, value: float) -> None:
        self._values[iteration] = value
        halfway = max((at for at in self._values if 2 * at <= iteration + self._began), default=0)
        recent = [value for at, value in self._values.items() if at >= halfway]
        self.reached = halfway > 0 and max(recent) - min(recent) <= ACCURACY / 4 * abs(value)


def is_balanced(force: Array, lam: float, *, share: float = 0.05) -> bool:
    """Whether the net `force` on the pixels is a small share of the penalty's own pull, `lam`.

    A descent method moves each pixel by about λ in a step. With a small λ the image therefore
    changes little however far it has to go, and a small change alone proves nothing.
    """
    return norm(force) <= share * lam * force.size**0.5
