"""The sampler player, which replays a real run step by step (from chapter 7 on).

Python samples and records; `player.js` only draws what was recorded.
"""

import html
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from mcmclib._arguments import Array, Seed, count, fits
from mcmclib.kernel import Kernel, Point
from mcmclib.kernel._selection import Selection
from mcmclib.kernel._state import stacked
from mcmclib.sampling import sample
from mcmclib.target import as_target
from mcmclib.widgets._notebook import description, in_notebook
from mcmclib.widgets._scene import limits, on_screen, scene

_SCRIPTS = ("picture.js", "player.js")


def _run(
    kernel: Kernel,
    init: Point,
    plane: Selection,
    view: Array,
    steps: int,
    warmup: int,
    rng: Seed,
) -> dict[str, Any]:
    """Sample one chain, and return its positions and the marks of each step."""
    # After a warm-up, one more draw tells us where the replay begins.
    lead = int(warmup > 0)
    draws = sample(
        kernel,
        init=init,
        chains=1,
        draws=steps + lead,
        warmup=warmup,
        keep_records=True,
        progress=False,
        rng=rng,
    )
    path = plane.flatten({name: draws[name][0] for name in plane.names})
    if not lead:
        path = np.vstack([plane.flatten(stacked([init]).blocks), path])
    assert draws.records is not None
    marks = [
        [
            [mark.kind, on_screen(np.array([*map(plane.flatten, mark.points)]), view)]
            for mark in record.marks(0)
            if mark.points
        ]
        for record in draws.records[lead:]
    ]
    return {"path": on_screen(path, view), "marks": marks}


def stage(
    kernels: Mapping[str, Kernel],
    *,
    init: Point,
    target: Any,
    xlim: Sequence[float],
    ylim: Sequence[float],
    steps: int = 200,
    warmup: int = 0,
    labels: Sequence[str] | None = None,
    rng: Seed = None,
) -> dict[str, Any]:
    """Record one target's backdrop, and a run of each kernel on it."""
    if not kernels:
        raise ValueError("The dict of kernels is empty; name at least one.")
    steps, warmup = count("steps", steps), count("warmup", warmup, 0)
    fits(f"The records of {steps:,} steps", 2000 * steps, "Replay fewer steps.")
    view, density = limits(xlim, ylim), as_target(target)
    rng = np.random.default_rng(rng)
    if "simplex" in density.constraints.values():
        raise ValueError(
            "The player needs a density in the plane, so it refuses the constraint "
            '"simplex". For three weights, write the target as a function of the first '
            "two, which is -np.inf unless all three are positive."
        )
    if callable(init):
        init = init(rng)
    plane = Selection(stacked([init]), (), None)
    if plane.size != 2:
        raise ValueError(
            "The player draws in two dimensions: init must be a pair of numbers "
            f"or a dict of two, not {init!r:.80}."
        )
    if labels is None:
        names = plane.names
        labels = names if len(names) == 2 else [names[0] + i for i in "₁₂"]
    if isinstance(labels, str) or len(labels) != 2:
        raise ValueError(f"labels must name the two axes, not {labels!r}.")
    runs = [
        [str(name), _run(kernel, init, plane, view, steps, warmup, rng)]
        for name, kernel in kernels.items()
    ]

    def log_density(pairs: Array) -> Array:
        blocks = plane.unflatten(pairs, {})
        return density.log_density_at(blocks["x"] if plane.plain else blocks)

    return {"scene": scene(log_density, view, labels), "runs": runs}


@dataclass
class Player:
    """Recorded runs, ready to be shown.

    Several `stages`, by name, give a menu of targets. `panes` runs play side by side,
    each with its own menu of kernels.
    """

    stages: Mapping[str, dict[str, Any]]
    alt: str
    panes: int = 1
    autoplay: bool = False

    def html(self, store: Callable[[Any], Any] = lambda data: data) -> str:
        """Return the player's element and script.

        `store` may put a scene or a run in a script of its own and return the
        address, so that the browser fetches it only when it is chosen.
        """
        stages = [
            {
                "name": name,
                "scene": store(each["scene"]),
                "runs": [[title, store(run)] for title, run in each["runs"]],
            }
            for name, each in self.stages.items()
        ]
        show = vars(self) | {"stages": stages}
        data = html.escape(json.dumps(show, separators=(",", ":")), quote=False)
        data = data.replace("'", "&#39;")
        folder = resources.files("mcmclib.widgets")
        script = "".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
        return (
            f"<mcmc-player data-show='{data}'>{html.escape(self.alt)} "
            "(The player needs JavaScript; in a notebook, run this cell again.)"
            # The braces keep the script's names out of the page.
            f"</mcmc-player><script>{{{script}}}</script>"
        )

    def show(self) -> None:
        """Display the player in a notebook."""
        from IPython.display import display

        display({"text/html": self.html(), "text/plain": self.alt}, raw=True)


def player(
    kernel: Kernel | Mapping[str, Kernel],
    *,
    init: Point,
    target: Any,
    xlim: Sequence[float],
    ylim: Sequence[float],
    alt: str,
    steps: int = 200,
    warmup: int = 0,
    labels: Sequence[str] | None = None,
    autoplay: bool = False,
    rng: Seed = None,
) -> None:
    """Run one chain on a two-dimensional target, and replay it in a notebook.

    The player shows each step's proposals, slices or leapfrog paths over the target's
    regions of highest density, which hold 15, 40, 70, 90 and 99% of its mass. At the
    edges, histograms of the draws fill in under the exact marginal densities, found
    by quadrature. Outside a notebook the chain is run and nothing is shown.

    Parameters
    ----------
    kernel : Kernel or dict of Kernel
        The sampler. A dict gives a menu of samplers, by name.
    init : array_like or dict
        The start: a pair of numbers, or a dict of two.
    target : callable, frozen distribution or Target
        The log density to draw behind the chain, up to a constant.
    xlim, ylim : (float, float)
        The region to show.
    alt : str
        What the animation shows, for a reader who cannot see it.
    steps : int
        The number of steps to replay.
    warmup : int
        Steps to take first, unseen, in which the kernel may tune itself.
    labels : (str, str), optional
        Plain text for the two axes.
    autoplay : bool
        Whether to start without being asked, unless the reader's system is set to
        reduce motion.
    rng : int or Generator, optional
        A seed or a generator.

    Examples
    --------
    >>> import mcmclib as mc
    >>> from mcmclib.widgets import player
    >>> def log_density(x):
    ...     return -x @ x / 2
    >>> player(
    ...     mc.RandomWalk(log_density, scale=1.0),
    ...     init=[2.0, 2.0],
    ...     target=log_density,
    ...     xlim=(-3, 3),
    ...     ylim=(-3, 3),
    ...     alt="A random walk on a standard normal distribution.",
    ...     rng=1,
    ... )
    """
    description(alt)
    recorded = stage(
        kernel if isinstance(kernel, Mapping) else {"": kernel},
        init=init,
        target=target,
        xlim=xlim,
        ylim=ylim,
        steps=steps,
        warmup=warmup,
        labels=labels,
        rng=rng,
    )
    if in_notebook():
        Player({"": recorded}, alt, autoplay=autoplay).show()
