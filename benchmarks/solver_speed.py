"""The nonconvex solvers' time, how an iteration scales, and the time to import."""

import subprocess
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from timing import fft_pair, seconds, verdict

import csmri
from csmri import phantoms, sampling

EXACT = {"transform": "gradient", "noise": 0, "constraint": "real", "progress": False}


def nonconvex(name: str, lines: int, **options) -> bool:
    truth = phantoms.shepp_logan().astype(np.float32)
    call = partial(csmri.reconstruct, sampling.radial(truth.shape, lines) * csmri.fftc(truth))
    score = csmri.metrics.snr(call(**EXACT, **options).image, truth)
    pairs = seconds(lambda: call(**EXACT, **options), repeats=3) / fft_pair()
    measured = f"{pairs:,.0f} FFT pairs, {score:.0f} dB"
    return verdict(name, measured, "1,500 pairs, 50 dB", pairs <= 1500 and score >= 50)


def one_iteration(size: int, options: dict) -> tuple[float, float]:
    """An iteration's median time, and the call's peak memory in complex64 images."""
    truth = phantoms.shepp_logan(size).astype(np.float32)
    kspace = sampling.variable_density(truth.shape, 4, seed=0) * csmri.fftc(truth)
    stamps: list[float] = []
    csmri.reconstruct(
        kspace, iterations=25, callback=lambda *_: stamps.append(time.perf_counter()), **options
    )
    tracemalloc.start()
    csmri.reconstruct(kspace, iterations=3, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return float(np.median(np.diff(stamps))), peak / kspace.nbytes


def scaling(name: str, **options) -> bool:
    (small, _), (large, memory) = (one_iteration(size, options) for size in (256, 1024))
    ratio = (large / small) / (fft_pair(1024) / fft_pair(256))
    measured = f"{ratio:.2f} times the FFT's; peak memory {memory:.0f} images"
    return verdict(f"{name} iteration, growth from 256² to 1024²", measured, "1.5", ratio <= 1.5)


def importing() -> bool:
    def time_to_import(names: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {names}; print(time.perf_counter() - t)"
        )
        return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))

    ratio = time_to_import("csmri") / time_to_import("scipy.fft, pywt")
    return verdict("Import, over that of scipy.fft and pywt", f"{ratio:.2f}", "1.5", ratio <= 1.5)


def main() -> list[bool]:
    return [
        nonconvex("p = −½ from 9 lines", 9, method="lp", p=-0.5),
        nonconvex("Homotopic ℓ0 from 10 lines", 10, method="l0"),
        scaling("Default ℓ1", progress=False),
        scaling("ℓp", method="lp", **EXACT),
        importing(),
    ]
