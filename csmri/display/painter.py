"""The k-space painter: the reader draws a mask, and the browser reconstructs from it."""

import json
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csmri import datasets, metrics, sampling
from csmri._arrays import Array, as_mask
from csmri.display.figures import captioned, grid, render, widths
from csmri.display.images import Image, Mask
from csmri.display.markup import STATIC, building_site, publish, with_style
from csmri.fourier import fftc
from csmri.operators import MaskedFourier, UndecimatedWavelet
from csmri.solvers import Result, minimise_l1, zero_fill

SIDE = 128
SHAPE = (SIDE, SIDE)
ACCELERATION = 5
ITERATIONS = 30
CHAMPION = "Variable density"

CAPTION = (
    "Paint on k-space with a mouse or a finger; white points are measured. Each stroke of the "
    "spray adds 15% of the points under it. The data is simulated from the true image, without "
    f"noise, and your browser runs {ITERATIONS} iterations of the book's ℓ1 solver."
)


class Painter:
    """The figure that `paint` shows, as Python sees it.

    Attributes
    ----------
    image
        The true image: the head, at 128 × 128.
    """

    def __init__(self) -> None:
        self.image = _grey_levels() / 255
        self._widget: Any = None
        self._start = _digits(_presets()[CHAMPION])

    @property
    def mask(self) -> Array:
        """A boolean copy of what is painted now. Assign to it to show a mask of your own."""
        digits = self._widget.digits if self._widget else self._start
        return (np.array(list(digits)) == "1").reshape(SHAPE)

    @mask.setter
    def mask(self, mask: ArrayLike) -> None:
        self._start = _digits(as_mask(mask, SHAPE))
        if self._widget:
            self._widget.digits = self._start

    def reconstruct(self) -> Result:
        """Repeat in Python the reconstruction that the browser makes from `mask`."""
        scanner = MaskedFourier(self.mask)
        data, frame = scanner.forward(self.image), UndecimatedWavelet(SHAPE)
        return minimise_l1(scanner, data, frame, iterations=ITERATIONS, progress=False)

    def __repr__(self) -> str:
        return f"<Painter with {self.mask.sum()} of {SIDE**2} samples>"


def paint() -> Painter:
    """Display the k-space painter, which works with or without a kernel.

    Examples
    --------
    >>> painter = paint()  # doctest: +ELLIPSIS
    <...>
    >>> painter.mask.shape, int(painter.mask.sum())
    ((128, 128), 3277)
    """
    from IPython.display import display

    painter = Painter()
    if building_site():
        publish(_markup(), CAPTION, still=_still(painter))
    else:
        painter._widget = _widget_class()(markup=with_style(_markup()), digits=painter._start)
        display(painter._widget)
    return painter


def _still(painter: Painter) -> str:
    panels = [
        Mask(painter.mask, CHAMPION),
        Image(zero_fill(fftc(painter.image), painter.mask), "Zero filled", window=(0, 1)),
        Image(painter.reconstruct().image, "ℓ1"),
    ]
    body = grid(render(panels), widths(panels, None), "A mask, and two images from its samples.")
    return captioned(body, "The k-space painter. Run the notebook to paint a mask of your own.")


@cache
def _widget_class() -> Any:
    import anywidget
    import traitlets

    solver, script, style = (
        (STATIC / name).read_text(encoding="utf-8")
        for name in ("painter-solver.js", "painter.js", "painter.css")
    )

    class PainterWidget(anywidget.AnyWidget):
        # The site loads these as plain scripts, since a page opened from a folder can import none.
        _esm = f"{solver}{script}export default {{ render: globalThis.csmriPainter }};"
        _css = style
        markup = traitlets.Unicode().tag(sync=True)
        digits = traitlets.Unicode().tag(sync=True)

    return PainterWidget


def _grey_levels() -> Array:
    halved = datasets.head().reshape(SIDE, 2, SIDE, 2).mean(axis=(1, 3))
    return np.round(255 * halved / halved.max()).astype(int)


@cache
def _presets() -> dict[str, Array]:
    """Masks that spend the challenge's budget, or as much of it as whole lines can."""
    return {
        CHAMPION: sampling.variable_density(SHAPE, ACCELERATION, power=4, seed=0),
        "Uniform": sampling.variable_density(SHAPE, ACCELERATION, power=0, seed=0),
        "Centre": sampling.low_resolution(SHAPE, ACCELERATION),
        "Even rows": sampling.equispaced(SHAPE, SIDE / (SIDE // ACCELERATION)),
        "Random rows": sampling.random_lines(SHAPE, SIDE / (SIDE // ACCELERATION), seed=0),
        "Radial": sampling.radial(SHAPE, 27),
    }


def _digits(mask: Array) -> str:
    return "".join(np.where(mask.ravel(), "1", "0"))


@cache
def _markup() -> str:
    champion = Painter()
    budget = int(champion.mask.sum())
    target = metrics.snr(champion.reconstruct().image, champion.image)
    settings = {
        "side": SIDE,
        "iterations": ITERATIONS,
        "budget": budget,
        "target": target,
        "start": CHAMPION,
        "image": _grey_levels().ravel().tolist(),
        "presets": {name: _digits(mask) for name, mask in _presets().items()},
    }
    marks = (
        '<span class="csmri-xlabel">k<sub>x</sub> →</span>'
        '<span class="csmri-ylabel">k<sub>y</sub> ↓</span><span class="csmri-ring"></span>'
    )
    panels = (
        _panel("mask", "Paint here", "The mask: white where k-space is sampled", marks=marks),
        _panel("zero-filled", "Zero filled", "The head, with the mask's artefacts"),
        _panel("l1", "ℓ1", "The head, reconstructed from the painted samples"),
        _panel("psf", "Point spread", "The mask's point spread function", "logarithmic scale"),
        _panel("truth", "True image", "A sagittal image of a head", f"{SIDE} × {SIDE}"),
    )
    body = (
        f'{_controls()}<div class="csmri-easel">{"".join(panels)}</div>'
        f'<div class="csmri-challenge">The challenge: the variable-density preset reaches '
        f"{target:.1f} dB with {budget:,} samples. Beat it with no more."
        '<span role="status"></span></div>'
        f'<script type="application/json">{json.dumps(settings, separators=(",", ":"))}</script>'
    )
    return captioned(body, CAPTION, "csmri-painter")


def _panel(name: str, title: str, alt: str, note: str = "&nbsp;", marks: str = "") -> str:
    return (
        f'<div class="csmri-panel" data-panel="{name}"><div class="csmri-title">{title}</div>'
        f'<div class="csmri-picture"><canvas width="{SIDE}" height="{SIDE}" role="img" '
        f'aria-label="{alt}"></canvas>{marks}</div><div class="csmri-note">{note}</div></div>'
    )


def _controls() -> str:
    presets = "".join(
        f'<button type="button" name="preset" value="{name}">{name}</button>' for name in _presets()
    )
    edits = "".join(
        f'<button type="button" name="{name}">{name.title()}</button>' for name in ("clear", "undo")
    )
    tools = "".join(
        f'<label><input type="radio" name="tool" value="{name}"{" checked" * (name == "brush")}>'
        f"<span>{name.title()}</span></label>"
        for name in ("brush", "spray", "row", "eraser")
    )
    # The data attribute keeps JupyterLab's own shortcuts off these controls' keys.
    return (
        '<form class="csmri-controls" method="dialog" data-lm-suppress-shortcuts="true">'
        '<div class="csmri-control csmri-choice" role="group" aria-label="Preset">'
        f"<span>Preset</span><div>{presets}</div></div>"
        '<div class="csmri-control csmri-choice" role="group" aria-label="Tool">'
        f"<span>Tool</span><div>{tools}{edits}</div></div>"
        '<label class="csmri-control csmri-slider"><span>Radius</span>'
        '<input type="range" name="radius" min="1" max="48" value="8" aria-label="Radius">'
        '<output style="--chars:2" aria-live="off"></output></label></form>'
    )
