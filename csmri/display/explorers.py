"""Figures with controls: live in a notebook, and computed ahead for the site."""

import itertools
import json
import math
import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from csmri.display.controls import Control
from csmri.display.figures import captioned, grid, render, widths
from csmri.display.markup import attribute, building_site, log_time, publish, required, with_style

Function = TypeVar("Function", bound=Callable[..., Any])
Setting = tuple[int, ...]  # The position of each control.

# The site computes and stores every combination of the controls.
MOST_FRAMES = 400
# An explorer that redraws within this many seconds follows a slider while it is dragged.
FOLLOWS_DRAG = 0.3

_serial_numbers = itertools.count(1)


class Explorer:
    """A function of a few controls that returns the panels of a figure."""

    def __init__(
        self,
        function: Callable[..., Any],
        controls: dict[str, Control],
        caption: str,
        alt: str,
        columns: int | None,
    ) -> None:
        self.function, self.controls = function, controls
        self.caption, self.alt, self.columns = caption, alt, columns
        self.start = tuple(control.start for control in controls.values())
        self.frame = cache(self._draw)

    def _draw(self, setting: Setting) -> tuple[list[str], str]:
        """The rendered panels and their layout, for one setting."""
        chosen = list(zip(self.controls.items(), setting, strict=True))
        names = {name: control.names[at] for (name, control), at in chosen}
        began = time.perf_counter()
        try:
            panels = self.function(**{name: control.values[at] for (name, control), at in chosen})
            frame = render(panels), widths(panels, self.columns)
        except Exception as error:
            error.add_note(f"The explorer's controls were at {names}.")
            raise
        seconds = time.perf_counter() - began
        log_time(explorer=self.function.__name__, setting=names, seconds=seconds)
        return frame

    def widget(self) -> Any:
        """Live controls above a picture that the kernel redraws."""
        import ipywidgets

        widgets = [control._widget() for control in self.controls.values()]
        picture = ipywidgets.HTML()

        def redraw(change: object = None) -> None:
            picture.add_class("csmri-busy")
            try:
                body = grid(*self.frame(tuple(widget.index for widget in widgets)), self.alt)
            except Exception:
                report = attribute(traceback.format_exc())
                body = f'<pre class="csmri-error" role="alert">{report}</pre>'
            finally:
                picture.remove_class("csmri-busy")
            # Lazy loading would blank the picture for a moment on each redraw.
            body = body.replace(' loading="lazy"', "")
            picture.value = with_style(captioned(body, self.caption))

        began = time.perf_counter()
        redraw()
        quick = time.perf_counter() - began < FOLLOWS_DRAG
        for widget in widgets:
            widget.observe(redraw, "index")
            if widget.has_trait("continuous_update"):
                widget.continuous_update = quick
        return ipywidgets.VBox([*widgets, picture])

    def still(self) -> str:
        """The first frame alone."""
        chosen = "; ".join(f"{c.label}: {c.names[c.start]}" for c in self.controls.values())
        advice = f"{self.caption} ({chosen}. Run the notebook to move the controls.)"
        return captioned(grid(*self.frame(self.start), self.alt), advice)

    def html(self) -> str:
        """The controls, the first frame, and every other frame for explorer.js to swap in."""
        controls = list(self.controls.values())
        first, layout = self.frame(self.start)
        distinct: dict[str, int] = {}
        frames = {}
        for setting in itertools.product(*(range(len(control.values)) for control in controls)):
            panels, _ = self.frame(setting)
            numbers = [distinct.setdefault(panel, len(distinct)) for panel in panels]
            frames[",".join(map(str, setting))] = numbers
        names = [control.names for control in controls]
        data = json.dumps({"names": names, "panels": list(distinct), "frames": frames})
        data = data.replace("<", "\\u003c")  # So that no text can close the script element.
        serial = next(_serial_numbers)
        inputs = "".join(c._html(f"explorer-{serial}-{n}") for n, c in enumerate(controls))
        body = (
            f'<div class="csmri-controls">{inputs}</div>{grid(first, layout, self.alt)}'
            f'<script type="application/json">{data}</script>'
        )
        return captioned(body, self.caption, "csmri-explorer")


def explore(
    *, caption: str, alt: str, columns: int | None = None, **controls: Control
) -> Callable[[Function], Function]:
    """Display the decorated function as a figure with controls.

    In a notebook the function runs when a control moves, once for each setting. On the site every
    setting has been computed ahead, so the function must depend on its arguments alone.

    Parameters
    ----------
    caption, alt, columns
        As for `show`.
    **controls : Slider or Choice
        One for each argument of the function, which returns a list of panels.

    Examples
    --------
    >>> import numpy as np
    >>> from csmri.display import Image, Slider, explore
    >>> y, x = np.mgrid[-32:32, -32:32]
    >>> @explore(radius=Slider([8, 16, 24], "Radius"), caption="A disc.", alt="A white disc.")
    ... def disc(radius):
    ...     return [Image(np.hypot(x, y) < radius, "Disc")]  # doctest: +ELLIPSIS
    VBox(...)
    """
    required(caption=caption, alt=alt)
    if not controls:
        raise TypeError("an explorer needs a control, such as radius=Slider([1, 2], 'Radius')")
    for name, control in controls.items():
        if not isinstance(control, Control):
            raise TypeError(f"{name} must be a Slider or a Choice, got {type(control).__name__}")

    def display_explorer(function: Function) -> Function:
        from IPython.display import display

        explorer = Explorer(function, controls, caption, alt, columns)
        if not building_site():
            display(explorer.widget())
        elif (count := math.prod(len(c.values) for c in controls.values())) > MOST_FRAMES:
            raise ValueError(f"these controls have {count} settings; the site takes {MOST_FRAMES}")
        else:
            publish(explorer.html(), alt, still=explorer.still())
        return function

    return display_explorer
