"""Explorers: a figure that is redrawn as its controls move. Every chapter has one."""

import base64
import gc
import html
import inspect
import io
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mcmclib._arguments import function
from mcmclib.widgets._controls import Control, Slider
from mcmclib.widgets._notebook import description, in_notebook


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Let a figure die young, when it is cheap to collect.

    Figures that survive a few collections bring on a full one, which would double
    the time of about one frame in ten.
    """
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@dataclass
class Explorer:
    """A drawing function and its controls. A frame is a position for each control.

    The site has no kernel, so its build replaces `show` with a method that draws
    every frame ahead of time.
    """

    draw: Callable[..., Figure]
    alt: str
    controls: dict[str, Control]

    @property
    def start(self) -> tuple[int, ...]:
        """The first frame."""
        return tuple(control.position for control in self.controls.values())

    def figure(self, frame: Sequence[int]) -> Figure:
        """Draw one frame."""
        pairs = zip(self.controls.items(), frame, strict=True)
        arguments = {name: control.values[i] for (name, control), i in pairs}
        before = set(plt.get_fignums())
        try:
            figure = self.draw(**arguments)
            if not isinstance(figure, Figure):
                raise TypeError(
                    f"draw must return its figure, not {figure!r:.80}. End it with "
                    "`return fig`, and do not call plt.show() in it."
                )
        except Exception as error:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)
            error.add_note(f"The explorer's controls were at {arguments}.")
            raise
        return figure

    @_collector_paused()
    def _image(self, frame: Sequence[int]) -> str:
        figure = self.figure(frame)
        # Left open, the figure would be shown a second time below the cell.
        plt.close(figure)
        png = io.BytesIO()
        # Quicker than savefig, which draws once more in order to lay the figure out.
        figure.set_dpi(150)
        FigureCanvasAgg(figure).print_png(png, pil_kwargs={"compress_level": 3})
        return (
            f'<img alt="{html.escape(self.alt)}" style="max-width: 100%" '
            f'width="{round(100 * figure.get_figwidth())}" '
            f'src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
        )

    def widget(self) -> Any:
        """Return live controls above the picture."""
        import ipywidgets

        # Drawn here and not in the callback, so that an error stops the cell.
        picture = ipywidgets.HTML(self._image(self.start))
        inputs = []
        for name, control in self.controls.items():
            options = {
                "options": control.captions,
                "index": control.position,
                "description": control.label or name,
                "style": {"description_width": "initial"},
                "layout": {"width": "28em", "max_width": "95%"},
            }
            inputs.append(
                ipywidgets.SelectionSlider(continuous_update=False, **options)
                if isinstance(control, Slider)
                else ipywidgets.Dropdown(**options)
            )

        def redraw(change: object) -> None:
            try:
                picture.value = self._image([each.index for each in inputs])
            except Exception:
                # Jupyter hides a callback's error and leaves the old picture up.
                picture.value = f"<pre>{html.escape(traceback.format_exc())}</pre>"

        for each in inputs:
            each.observe(redraw, "index")
        return ipywidgets.VBox([*inputs, picture])

    def show(self) -> None:
        """Display the explorer in a notebook."""
        from IPython.display import HTML, display

        try:
            import ipywidgets  # noqa: F401
        except ImportError:
            warnings.warn(
                "The controls need ipywidgets, so only the first picture is shown. Run "
                "`%pip install ipywidgets` and restart Jupyter.",
                stacklevel=1,
            )
            display(HTML(self._image(self.start)))
        else:
            display(self.widget())


def explore(draw: Callable[..., Figure], /, *, alt: str, **controls: Control) -> None:
    """Show a figure that is redrawn whenever a control moves.

    In Jupyter the controls are live. A script has no controls, and gets the
    starting figure as if it had called `draw` itself.

    Parameters
    ----------
    draw : callable
        Takes one keyword argument for each control and returns a Matplotlib
        figure. It should depend on those arguments alone, so make any random
        generator inside it, from a fixed seed.
    alt : str
        What the picture shows, for a reader who cannot see it.
    **controls : Slider or Choice
        A control for each argument of `draw`.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> from mcmclib.widgets import Slider, explore
    >>> def draw(n):
    ...     fig, ax = plt.subplots()
    ...     ax.hist(np.random.default_rng(1).normal(size=n))
    ...     return fig
    >>> explore(draw, alt="A histogram of n normal draws.", n=Slider([10, 100, 1000]))
    """
    function("draw", draw)
    if not controls:
        raise ValueError("An explorer needs a control, such as n=Slider([10, 100]).")
    for name, control in controls.items():
        if not isinstance(control, Control):
            raise TypeError(
                f"{name} must be a Slider or a Choice, as in {name}=Slider([1, 2, 5]), "
                f"not {control!r:.80}."
            )
    try:
        inspect.signature(draw).bind(**controls)
    except TypeError as error:
        raise TypeError(
            f"The controls {list(controls)} must be the arguments of draw: {error}."
        ) from None
    explorer = Explorer(draw, description(alt), controls)
    if in_notebook():
        explorer.show()
    else:
        explorer.figure(explorer.start)
