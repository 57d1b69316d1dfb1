"""Spikes: samples that a spark or a loose cable has made far too large."""

import numpy as np

from csmri._arrays import Array

_TALLEST = 400  # a sample that is not among these is too small to do harm
_NEIGHBOURS = 16
_LONGEST_BURST = 4


def find_spikes(magnitudes: Array, positions: Array) -> list[int]:
    """The samples that tower over their neighbours, and over those nearer the peak of k-space.

    The second test spares the bright ridge that a straight edge draws across k-space.
    `positions` has a row of frequencies for each of `magnitudes`. The zero frequency is no spike.
    """
    from scipy.spatial import KDTree

    if len(magnitudes) < 2 * _TALLEST:
        return []
    tallest = np.argpartition(magnitudes, -_TALLEST)[-_TALLEST:]
    tree = KDTree(positions, leafsize=64, balanced_tree=False, compact_nodes=False)
    _, neighbours = tree.query(positions[tallest], _NEIGHBOURS)
    usual = np.sort(magnitudes[neighbours], axis=1)[:, -1 - _LONGEST_BURST]
    # The true peak is the tall sample whose neighbours are tall too.
    distance = np.linalg.norm(positions - positions[tallest[usual.argmax()]], axis=1)
    is_far = (distance[tallest] > 4) & (np.abs(positions[tallest]).max(axis=1) > 1)
    suspects = tallest[(magnitudes[tallest] > 8 * usual) & is_far]

    spikes, sound = [], magnitudes.copy()
    for suspect in sorted(suspects, key=distance.__getitem__):
        nearer = (distance > 0.6 * distance[suspect]) & (distance < distance[suspect] - 0.5)
        if nearer.any() and magnitudes[suspect] > 2 * sound[nearer].max():
            spikes.append(int(suspect))
            sound[suspect] = 0
    return spikes
