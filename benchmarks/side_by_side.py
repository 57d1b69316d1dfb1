"""The untuned default beside BART and SigPy at their best."""

import json
import tempfile
from functools import partial
from pathlib import Path

import cases
import numpy as np
from matplotlib.figure import Figure
from peers import Bart, SigPy
from timing import fft_pair, seconds, verdict
from tuning import tune

import csmri
from csmri.operators import NonuniformFourier

PEERS = {"BART": Bart, "SigPy": SigPy}


def default(case: cases.Case) -> np.ndarray:
    options = {"coil_axis": 0, "maps": case.maps, "progress": False}
    if case.trajectory is None:
        return csmri.reconstruct(case.samples, **options).image
    return csmri.solve(
        NonuniformFourier(case.trajectory, case.shape), case.samples, **options
    ).image


def measure(case: cases.Case, tuning: dict) -> dict:
    row = {"csmri": {"snr": case.score(default(case)), "seconds": seconds(partial(default, case))}}
    for peer in PEERS if case.trajectory is None else ["BART"]:
        with tempfile.TemporaryDirectory() as scratch:
            run, key = PEERS[peer](case, Path(scratch)), f"{peer}: {case.name}"
            if key not in tuning:
                tuning[key] = tune(run, case.score)
            best = tuning[key]
            runs = [run(best["setting"], best["iterations"]) for _ in range(3)]
        if case.score(runs[0][0]) < best["snr"] - 0.2 or not best["levelled"]:
            print(f"{key} is not at its best: tune it again, or for longer")
        row[peer] = best | {"seconds": float(np.median([elapsed for _, elapsed in runs]))}
    cells = [f"{entry['snr']:.2f} dB, {entry['seconds']:.2f} s" for entry in row.values()]
    print(f"| {case.name} | {' | '.join(cells)} |", flush=True)
    return row


def draw(rows: list[dict], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    styles = {"csmri": ("*", 13, "untuned"), "BART": ("o", 6, "tuned"), "SigPy": ("s", 6, "tuned")}
    for tool, (marker, size, effort) in styles.items():
        points = [(row[tool]["seconds"], row[tool]["snr"] - row["BART"]["snr"]) for row in rows]
        axes.plot(*np.transpose(points), marker, ms=size, alpha=0.8, label=f"{tool}, {effort}")
    axes.set(xscale="log", xlabel="seconds", ylabel="SNR above BART's best (dB)")
    axes.set_title("Twelve single-coil scans, scored against the noise-free truth")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=120)


def main(folder: Path, out: Path, *, reuse_tuning: bool) -> list[bool]:
    stored = out / "tuning.json"
    tuning = json.loads(stored.read_text()) if reuse_tuning and stored.is_file() else {}
    print("| case | csmri | BART | SigPy |\n|---|---|---|---|")
    rows = []
    for case in [*cases.twelve(), cases.spokes(), *cases.raw(folder)]:
        rows.append(measure(case, tuning))
        stored.write_text(json.dumps(tuning, indent=1))
    twelve, spokes = rows[:12], rows[12]
    draw(twelve, out / "quality-against-time.png")

    lead = np.array([row["csmri"]["snr"] - row["BART"]["snr"] for row in twelve])
    ours, barts = (np.array([row[tool]["seconds"] for row in twelve]) for tool in ("csmri", "BART"))
    share, on_spokes = ours.sum() / barts.sum(), spokes["csmri"]["snr"] - spokes["BART"]["snr"]
    print(f"\nOne coil takes {np.median(ours) / fft_pair():.0f} FFT pairs (median).")
    print("Case by case, its time over BART's is", *(ours / barts).round(2), "\n")
    return [
        verdict("Mean lead over BART", f"{lead.mean():+.2f} dB", "+1.1 dB", lead.mean() >= 1.1),
        verdict("Least lead over BART", f"{lead.min():+.2f} dB", "0 dB", lead.min() >= 0),
        verdict("Time over BART's, all twelve", f"{share:.2f}", "0.2", share <= 0.2),
        verdict("Lead over BART on spokes", f"{on_spokes:+.2f} dB", "0 dB", on_spokes >= 0),
    ]
