"""`csmri recon` on a file the size of a fastMRI knee, and on a small file with a huge claim."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from timing import verdict

from csmri import acquisition, coils, fftc, phantoms, sampling

SHAPE = (36, 15, 640, 368)
HEADER = """<ismrmrdHeader><encoding><reconSpace><matrixSize><x>320</x><y>320</y><z>1</z>
</matrixSize></reconSpace></encoding></ismrmrdHeader>"""
# A child's own figure for its peak starts from its parent's, so read the kernel's instead.
RECON = """
import sys
from csmri.cli import main
status = main(["recon", *sys.argv[1:]])
print(*(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)
"""


def write_knee(path: Path) -> None:
    image = np.pad(phantoms.shepp_logan((320, 368)), [(160, 160), (0, 0)])
    clean = fftc(coils.simulated_maps(image.shape, SHAPE[1]) * image, (1, 2))
    mask = sampling.random_lines(SHAPE[:1:-1], 4, seed=0, centre=0.08).T
    with h5py.File(path, "w") as file:
        file["ismrmrd_header"] = HEADER
        kspace = file.create_dataset("kspace", SHAPE, np.complex64)
        for index in range(SHAPE[0]):
            kspace[index] = mask * (clean + acquisition.complex_noise(SHAPE[1:], 0.01, seed=index))


def recon(*arguments: object) -> tuple[float, float, str]:
    """Peak megabytes, seconds, and what went to the error stream."""
    start = time.perf_counter()
    command = [sys.executable, "-c", RECON, *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    return int(run.stdout.split()[-1]) * 1024 / 1e6, time.perf_counter() - start, run.stderr


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        knee, claim, out = (Path(folder, name) for name in ("knee.h5", "claim.h5", "out.nii"))
        write_knee(knee)
        with h5py.File(claim, "w") as file:
            file.create_dataset("k", (20_000, 20_000), np.complex64, compression="gzip")
        one, every, refusal = (
            recon(*arguments, "-o", out) for arguments in [(knee, "--slice", 17), (knee,), (claim,)]
        )
    held = [
        verdict(
            "One slice", "{:.0f} MB, {:.1f} s".format(*one), "300 MB", one[0] < 300 and not one[2]
        ),
        verdict(
            "All 36, with a progress bar",
            "{:.0f} MB, {:.0f} s".format(*every),
            "1,000 MB",
            every[0] < 1000 and "/36" in every[2] and "error" not in every[2],
        ),
        verdict(
            "Refusing 20,000²",
            f"{refusal[1]:.1f} s",
            "2 s",
            refusal[1] < 2 and "announces" in refusal[2],
        ),
    ]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
