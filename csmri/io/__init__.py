"""Your own scans, in and out.

``scan = load("knee.h5")`` reads a file, ``image = scan.reconstruct()`` reconstructs it, and
``save("knee.nii", image, like=scan)`` writes the result.
"""

from csmri.io.companions import load_maps, load_mask
from csmri.io.limits import MAX_VALUES, ScanFileError
from csmri.io.loading import load
from csmri.io.scan import Scan
from csmri.io.writing import save

__all__ = ["MAX_VALUES", "Scan", "ScanFileError", "load", "load_maps", "load_mask", "save"]
