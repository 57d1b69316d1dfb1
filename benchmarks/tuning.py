"""Find a peer's best penalty and weight, with the score in view, and how long it needs."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

LADDER = (10, 20, 30, 45, 70, 100, 150, 220, 330, 500, 750, 1100, 1600, 2400, 3600, 5400, 8000)
_FIRST_SEARCH = 100  # iterations


def weight(rung: int) -> float:
    return float(f"{0.004 * 2 ** (rung / 2):.3g}")


def tune(run: Callable, score: Callable[[np.ndarray], float]) -> dict:
    """The better of wavelets and total variation, each at its best weight and levelled off."""

    @cache
    def scored(penalty: str, rung: int, iterations: int) -> float:
        value = score(run((penalty, weight(rung)), iterations)[0])
        return value if np.isfinite(value) else -np.inf

    def best_rung(penalty: str, rung: int, iterations: int, steps: tuple[int, ...]) -> int:
        """Walk up or down the weights until both neighbours score less. There is no end to hit."""
        for step in steps:
            for direction in (step, -step):
                here = scored(penalty, rung, iterations)
                while (there := scored(penalty, rung + direction, iterations)) > here + 0.002:
                    rung, here = rung + direction, there
        return rung

    def level(penalty: str, rung: int) -> int:
        """The iterations after which half as many again gain under 0.02 dB."""
        longer = LADDER[LADDER.index(_FIRST_SEARCH) :]
        for iterations, more in pairwise(longer):
            if scored(penalty, rung, more) < scored(penalty, rung, iterations) + 0.02:
                return iterations
        return LADDER[-1]

    finalists = []
    for penalty in ("wavelet", "tv"):
        rung = best_rung(penalty, 0, _FIRST_SEARCH, (2, 1))
        rung = best_rung(penalty, rung, level(penalty, rung), (1,))
        finalists.append((penalty, rung, level(penalty, rung)))
    penalty, rung, longest = max(finalists, key=lambda setting: scored(*setting))

    curve = {count: scored(penalty, rung, count) for count in LADDER if count <= longest}
    best = max(curve.values())
    passes = min(count for count in curve if curve[count] >= best - 0.1)
    fails = max([0, *(count for count in curve if count < passes)])
    while passes - fails > max(2, passes / 20):
        middle = (fails + passes) // 2
        is_enough = scored(penalty, rung, middle) >= best - 0.1
        fails, passes = (fails, middle) if is_enough else (middle, passes)
    return {
        "setting": [penalty, weight(rung)],
        "snr": best,
        "iterations": passes,
        "levelled": longest < LADDER[-1],
    }
