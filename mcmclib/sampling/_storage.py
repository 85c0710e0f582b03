"""Arrays that fill as a run proceeds, and the check that they will fit."""

from collections.abc import Mapping

import numpy as np

from mcmclib._arguments import Array, fits


def check_fits(bytes_each: int, chains: int, draws: int) -> None:
    """Refuse a run whose draws would take most of the memory."""
    fits(
        f"{chains:,} chains of {draws:,} draws",
        bytes_each * chains * draws,
        "Ask for fewer draws or chains (with thin= to run as long), or store less of "
        "each with keep=.",
    )


class Columns:
    """Named ``(chain, draw, ...)`` arrays, written one draw at a time."""

    def __init__(self, draws: int) -> None:
        self._draws = draws
        #: Views with the draw axis first, which are quicker to index.
        self._views: dict[str, Array] = {}

    def write(self, draw: int, values: dict[str, Array]) -> None:
        """Store one draw of every chain."""
        views = self._views
        for name, value in values.items():
            view = views.get(name)
            if view is None or view.dtype is not value.dtype:
                view = self._room(name, value.shape, value.dtype)
            view[draw] = value

    def begin(self, earlier: Mapping[str, Array]) -> None:
        """Store the first draws, of which there may be none."""
        for name, value in earlier.items():
            value = value.swapaxes(0, 1)
            self._room(name, value.shape[1:], value.dtype)[: len(value)] = value

    def _room(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        """Make a column, or widen its type, to hold draws of this kind."""
        if name in self._views:
            view = self._views[name]
            view = view.astype(np.result_type(view, dtype), copy=False)
        else:
            view = np.empty((shape[0], self._draws, *shape[1:]), dtype).swapaxes(0, 1)
            if dtype.kind == "f":
                view.fill(np.nan)  # A mixture skips its kernels' stats.
        self._views[name] = view
        return view

    def first(self, draws: int) -> dict[str, Array]:
        """Return the draws written so far."""
        return {name: view[:draws].swapaxes(0, 1) for name, view in self._views.items()}
