"""What a file held, and the short way from there to an image."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from csmri import sampling
from csmri._arrays import Array, Seed, Shape, as_mask, check_choice, check_number
from csmri._parallel import in_order
from csmri.acquisition import simulate
from csmri.coils import root_sum_of_squares
from csmri.fourier import central_block, fftc, ifftc
from csmri.io.limits import times
from csmri.reconstruction import reconstruct
from csmri.reconstruction.axes import constant_axes
from csmri.volumes import reconstruct_planes

SPATIAL = {"readout", "phase", "partition", "depth", "row", "column", "i", "j", "k"}
_LARGE_VOLUME = 2**22  # samples, over all coils


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """Centred k-space or an image, with named axes. `csmri.io.load` makes one.

    Attributes
    ----------
    data
        The values. Slices, repetitions and the like come first, then coils, then two or three
        spatial axes. Axes of one entry are left out, and missing samples are zero.
    axes
        Each axis's name, such as ``("slice", "coil", "phase", "readout")``.
    domain
        ``"kspace"`` or ``"image"``.
    format, files
        What was read, and from where.
    notes
        Whatever was assumed or changed on the way, in sentences.
    encoded_shape, image_shape
        If the header says so, an image is interpolated to the first and cropped to the second.
    affine
        If known, the matrix from voxels (spatial axes, then slices) to millimetres, as in NIfTI.
    """

    data: Array
    axes: tuple[str, ...]
    domain: Literal["kspace", "image"] | None = None
    format: str = ""
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    encoded_shape: Shape | None = None
    image_shape: Shape | None = None
    affine: Array | None = None

    @property
    def spatial_axes(self) -> tuple[str, ...]:
        return tuple(name for name in self.axes if name in SPATIAL)

    @property
    def stack_axes(self) -> tuple[str, ...]:
        """The axes along which separate images lie, such as slices."""
        return tuple(name for name in self.axes if name not in SPATIAL and name != "coil")

    @property
    def spatial_shape(self) -> Shape:
        return self.data.shape[-len(self.spatial_axes) :]

    @property
    def mask(self) -> Array:
        """Where any coil's k-space is nonzero: shaped like `data` without its coil axis."""
        if "coil" in self.axes:
            return np.asarray(self.data.any(axis=self.axes.index("coil")))
        return self.data != 0

    def __repr__(self) -> str:
        layout = f"{times(self.data.shape)} ({', '.join(self.axes)})"
        if self.domain == "kspace":
            layout = f"k-space, {layout}, {self.mask.mean():.1%} sampled"
        else:
            layout = f"image, {layout}"
        return "\n".join([f"{self.format} {layout}", *self.notes])

    def reconstruct(
        self,
        mask: ArrayLike | None = None,
        *,
        maps: ArrayLike | None = None,
        planes: bool | None = None,
        progress: bool = True,
        **options: Any,
    ) -> Array:
        """Reconstruct every slice and repetition, at the size that the header asks for.

        Parameters
        ----------
        mask
            The samples to use, for all slices alike. By default, each slice's nonzero ones.
        maps
            Coil sensitivities, shaped like `data`. By default each slice estimates its own.
        planes
            Whether to split a volume along its readout, with `csmri.volumes.reconstruct_planes`.
            By default, if it has over four million samples and an axis is fully sampled.
        progress
            Whether to show a progress bar on long runs.
        **options
            Those of `csmri.reconstruct`, such as ``method="lp", p=0.5``.

        Returns
        -------
        numpy.ndarray
            The image, with the scan's axes except for coils.
        """
        return image_and_notes(self, mask, maps=maps, planes=planes, progress=progress, **options)[
            0
        ]

    def reference(self) -> Array:
        """The magnitude image that all the data gives: with coils, their root sum of squares."""
        axes = range(-len(self.spatial_axes), 0)
        stack = self.data.shape[: len(self.stack_axes)]
        images = []
        for index in np.ndindex(*stack):
            image = ifftc(self.data[index], axes) if self.domain == "kspace" else self.data[index]
            coil_images = image.reshape(-1, *self.spatial_shape)
            images.append(root_sum_of_squares([self._resized(one) for one in coil_images]))
        return np.reshape(images, stack + images[0].shape)

    def undersample(
        self,
        acceleration: float | None = None,
        *,
        mask: ArrayLike | None = None,
        pattern: Literal["lines", "points"] = "lines",
        seed: Seed = 0,
    ) -> "Scan":
        """Return the k-space of a faster scan. From an image, an acquisition is simulated first.

        Parameters
        ----------
        acceleration
            Keep one sample in this many, at random and more densely near the centre.
        mask
            Or, keep these samples.
        pattern
            ``"lines"`` keeps whole readouts, as a scanner must. ``"points"`` keeps single
            samples, as in one plane of a three-dimensional scan.
        seed
            Fixes the mask, and a simulation's phase and noise.
        """
        if (acceleration is None) == (mask is None):
            raise ValueError("give an acceleration or a mask, and not both")
        check_choice("pattern", pattern, ["lines", "points"])
        rng = np.random.default_rng(seed)
        if acceleration is not None:
            check_number("acceleration", acceleration, least=1)
            if not self.is_fully_sampled():
                raise ValueError(
                    f"acceleration needs a full scan or an image, and this k-space is already "
                    f"undersampled ({self.mask.mean():.1%}). Reconstruct it as it is"
                )
            mask = self._random_mask(acceleration, pattern, rng)
        full = self if self.domain == "kspace" else self._simulated(rng)
        return replace(full, data=full.data * as_mask(np.asarray(mask), self.spatial_shape))

    def is_fully_sampled(self) -> bool:
        """Whether it can serve as a reference. Zero padding and partial Fourier are let pass."""
        if self.domain != "kspace":
            return True
        mask, shape = self.mask, self.spatial_shape
        stack = mask.shape[: -len(shape)]
        centre = mask[central_block(mask.shape, [*stack, *(max(n // 4, 1) for n in shape)])]
        return bool(mask.mean() > 0.6 and centre.mean() > 0.95)

    def _random_mask(self, acceleration: float, pattern: str, rng: np.random.Generator) -> Array:
        encodes = list(self.spatial_shape)
        if pattern == "lines":
            encodes[self._readout_axis(range(len(encodes)))] = 1
        sizes = [size for size in encodes if size > 1]
        # Coil maps need a calibration region, which may take up to half of the samples.
        affordable = (0.5 / acceleration) ** (1 / len(sizes))
        centre = min(24 / min(sizes) if "coil" in self.axes else 0.04, affordable)
        drawn = sampling.variable_density(sizes, acceleration, seed=rng, power=3, centre=centre)
        return drawn.reshape(encodes)

    def _simulated(self, rng: np.random.Generator) -> "Scan":
        peak = float(np.abs(self.data).max())
        if peak == 0:
            raise ValueError("the image is zero everywhere, so there is nothing to scan")
        # An image that has a phase keeps its own.
        phase = 0 if np.iscomplexobj(self.data) and self.data.imag.any() else 2
        kspace = np.empty(self.data.shape, np.result_type(self.data, np.complex64))
        for index in np.ndindex(*self.data.shape[: -len(self.spatial_axes)]):
            kspace[index], _ = simulate(self.data[index], seed=rng, noise=0.01 * peak, phase=phase)
        added = "a smooth phase and noise" if phase else "noise"
        note = f"This acquisition is simulated from an image, with {added} at 1% of its peak."
        return replace(self, data=kspace, domain="kspace", format="simulated", notes=(note,))

    def _readout_axis(self, candidates: Any) -> int:
        """Among these spatial axes, the one that the format calls the readout, or the last."""
        return max(candidates, key=lambda axis: (self.spatial_axes[axis] == "readout", axis))

    def _resized(self, image: Array) -> Array:
        if self.encoded_shape not in (None, image.shape):
            shared = np.minimum(image.shape, self.encoded_shape).tolist()
            padded = np.zeros(self.encoded_shape, np.result_type(image, np.complex64))
            kspace = fftc(image)[central_block(image.shape, shared)]
            padded[central_block(padded.shape, shared)] = kspace
            image = ifftc(padded) * math.sqrt(padded.size / image.size)
        return image[central_block(image.shape, self.image_shape or image.shape)]


def image_and_notes(
    scan: Scan,
    mask: ArrayLike | None,
    *,
    maps: ArrayLike | None = None,
    planes: bool | None,
    progress: bool,
    **options: Any,
) -> tuple[Array, tuple[str, ...]]:
    """`Scan.reconstruct`, and what it assumed and chose."""
    if scan.domain != "kspace":
        raise ValueError(
            "this scan is an image, so there is nothing to reconstruct yet: simulate an "
            "acquisition with scan.undersample(4).reconstruct()"
        )
    is_volume = len(scan.spatial_axes) == 3
    if planes and not is_volume:
        raise ValueError(f"planes needs a volume; this scan is {times(scan.spatial_shape)}")
    if mask is not None:
        mask = as_mask(mask, scan.spatial_shape)
    elif not scan.data.any():
        raise ValueError("k-space is zero everywhere, so no sample was measured")
    if maps is not None and np.shape(maps) != scan.data.shape:
        raise ValueError(f"maps must have shape {scan.data.shape}; got {np.shape(maps)}")
    stack = scan.data.shape[: len(scan.stack_axes)]
    options |= {"coil_axis": 0 if "coil" in scan.axes else None}
    options |= {"progress": progress and not stack}

    def one_image(index: tuple[int, ...]) -> tuple[Array, tuple[str, ...]]:
        kspace = scan.data[index]
        settings = options if maps is None else {**options, "maps": np.asarray(maps)[index]}
        coils = kspace.reshape(-1, *scan.spatial_shape)
        sampled = np.asarray(coils.any(axis=0) if mask is None else mask)
        if not sampled.any():
            return scan._resized(np.zeros(scan.spatial_shape, kspace.real.dtype)), ()
        complete = constant_axes(sampled) if is_volume else []
        if planes or (planes is None and complete and kspace.size > _LARGE_VOLUME):
            readout = scan._readout_axis(complete or [2]) - 3
            result = reconstruct_planes(kspace, sampled, readout_axis=readout, **settings)
        else:
            result = reconstruct(kspace, sampled, **settings)
        return scan._resized(result.image), result.notes

    if not stack:
        return one_image(())
    parts = np.ndindex(*stack)
    in_flight = 1 if is_volume else None
    label = "images" if progress else None
    images, notes = zip(
        *in_order(one_image, parts, math.prod(stack), label=label, in_flight=in_flight), strict=True
    )
    typical = tuple(f"In the middle image: {note}" for note in notes[len(notes) // 2])
    return np.reshape(images, stack + images[0].shape), typical
