"""The gradient of a log density in free coordinates (chapter 16).

It comes from the target's `grad`, by the chain rule through any map, or else from
central differences. Leapfrog is reversible and preserves volume for any fixed
function of the position, so error in the differences costs acceptance, never bias.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import State
from mcmclib.kernel._state import copied, describe, lifted, position_only
from mcmclib.kernel._vectorized import VECTORIZED_HINT
from mcmclib.target._calls import SPARED, call_each
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._density import Target

_UNWANTED = np.array(np.nan)


def differences(coordinates: Coordinates, z: Array, state: State, h: Array) -> Array:
    """Return central differences at each row of z, with step h[j] for entry j."""
    chains, size = z.shape
    h = np.maximum(h, 8 * np.spacing(np.abs(z)))
    ends = np.stack([z + h, z - h])
    width = sum(block.size for block in state.blocks.values())
    together = max(1, 2**18 // width)  # Keeps memory linear in the dimension.
    rises = np.empty_like(z)
    for first in range(0, size, together):
        entries = np.arange(first, min(first + together, size))
        points = np.tile(z[:, None], (2, 1, len(entries), 1))
        points[:, :, entries - first, entries] = ends[:, :, entries]
        rows = np.tile(np.arange(chains).repeat(len(entries)), 2)
        values = coordinates.log_density(points.reshape(-1, size), state.take(rows))
        up, down = values.reshape(2, chains, -1)
        rises[:, entries] = up - down
    return rises / (ends[0] - ends[1])  # The step actually taken, after rounding.


def precision(coordinates: Coordinates, z: Array, state: State) -> float:
    """Return the relative rounding error of the target; JAX works in 32 bits."""
    blocks = coordinates.blocks(z, state)
    values = coordinates.target.log_density_at(state.moved(blocks).point)
    single = np.all(values == values.astype(np.float32)) and np.ptp(values) > 0
    return 2.0**-23 if single else 2.0**-52


class Gradient:
    """The gradient of the density of z; `state` supplies the entries held fixed."""

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates = coordinates
        self.target = target = coordinates.target
        #: Whether the user's two functions can be called without `log_density_at`.
        self._direct = (
            target.grad is not None
            # A SciPy distribution takes a batch, though its `grad` may take one point.
            and target._batched == target.vectorized
            # One entry of an ordered block has no map to keep it in order.
            and not (target.constraints and coordinates.selection.index is not None)
            and type(target).log_density_at is Target.log_density_at
        )
        #: The shape before a point's own: a vectorised function needs a chain axis.
        self._lead = (1,) if target.vectorized else ()
        #: The steps of the differences, which the kernel fits to the target's scale.
        self.h = np.full(coordinates.size, 1e-5)

    def current(self, state: State) -> tuple[Array, Array, Array]:
        """Return a state's z, log density and gradient, from the cache if possible."""
        z, log_f = self.coordinates.current(state)
        if self not in state.cache:
            state.cache[self] = self.at(z, state)
        return z, log_f, state.cache[self]

    def at(self, z: Array, state: State) -> Array:
        """Return the gradient at each row of z, or NaN where z has overflowed."""
        return self.along(z, state, False)[1]

    def along(self, z: Array, state: State, density: bool) -> tuple[Array, Array]:
        """Return the log density, if it is wanted, and the gradient.

        Where z has overflowed they are -inf and NaN.
        """
        coordinates, target = self.coordinates, self.target
        transform, log_f = coordinates.transform, _UNWANTED
        x = z if transform is None else transform.bounded(z)
        # With no map only overflow matters, and one sum of squares rules that out.
        safe = transform is None and math.isfinite(np.vdot(z, z))
        if not safe and not (inside := coordinates.inside(x)).all():
            log_f, slope = np.full(len(z), -np.inf), np.full(z.shape, np.nan)
            if (rows := np.flatnonzero(inside)).size:
                part = position_only(state).take(rows)
                log_f[rows], slope[rows] = self.along(z[rows], part, density)
            return log_f, slope
        # A function that returns both is not called a second time for its value.
        joint = density and target._both is not None and self._direct
        if density and not joint:
            log_f = coordinates.log_density(z, state)
        if target.grad is None:
            return log_f, differences(coordinates, z, position_only(state), self.h)
        function: Any = target._both if joint else target.grad
        points, spared = coordinates.point(x, state), SPARED if transform else ()
        if target.vectorized:
            try:
                raw = function(copied(points))
            except spared:  # Find the chains at fault.
                if len(z) == 1:
                    return np.full(1, np.nan), z * np.nan
                singles = [np.array([i]) for i in range(len(z))]
                parts = [self.along(z[i], state.take(i), density) for i in singles]
                log_fs, slopes = zip(*parts, strict=True)
                return np.hstack(log_fs), np.vstack(slopes)
            except Exception as error:
                error.add_note(f"Raised by grad at {describe(points)}.")
                error.add_note(VECTORIZED_HINT)
                raise
            values, raw = raw if joint else (None, raw)
            slope = self._gathered(raw, (len(z),))
        else:
            raws = call_each(function, "grad", points, spared)
            if joint:
                pairs = [r if isinstance(r, tuple) else (r, r) for r in raws]  # NaN
                values, raws = map(list, zip(*pairs, strict=True))
            slope = np.array([self._gathered(raw, ()) for raw in raws])
        if joint:
            log_f = target._checked(values, points, len(z))
            log_f = log_f + transform.log_jacobian(z) if transform else log_f
        return log_f, transform.free_gradient(z, slope) if transform else slope

    def at_one(self, state: State, z: Array) -> tuple[float, Array]:
        """Return the log density and gradient for a chain with no chain axis.

        NUTS needs both at every leaf, so the usual case avoids the work of a batch.
        """
        target, transform = self.target, self.coordinates.transform
        x = z
        if transform is not None:
            x = transform.bounded(z)
            if not self.coordinates.inside(x):
                return -math.inf, np.full_like(z, np.nan)
        log_f, lead = math.nan, self._lead
        if self._direct:
            if lead:
                point = self.coordinates.point(x[None], lifted(state))
            else:
                point = self.coordinates.point(x, state)
            try:  # noqa: SIM105 (suppress is slow)
                log_f, raw = target._value_and_gradient(point)
            except Exception:
                pass  # The batch below calls it again, and explains the error.
        if math.isfinite(log_f):
            slope = self._gathered(raw, lead)
            slope = slope[0] if lead else slope
            if transform is None:
                return log_f, slope
            log_f += float(transform.log_jacobian(z))
            return log_f, transform.free_gradient(z, slope)
        # Differences, a value that is not finite and an error all go as a batch of one.
        batch = lifted(state)
        log_f = self.coordinates.log_density(z[None], batch).item()
        if log_f > -math.inf:
            return log_f, self.at(z[None], batch)[0]
        return log_f, np.full_like(z, np.nan)

    def _gathered(self, raw: Any, lead: tuple[int, ...]) -> Array:
        """Check what the user's gradient returned, and gather the entries that move."""
        selection = self.coordinates.selection
        flat_shape = (*lead, selection.size)
        if selection.is_point and getattr(raw, "shape", None) == flat_shape:
            return np.array(raw, float)
        if isinstance(raw, float) and math.isnan(raw):  # The call failed.
            return np.full(flat_shape, np.nan)
        if selection.plain:
            flat = _block(raw, "x", lead, selection.shapes["x"])
        elif isinstance(raw, Mapping) and raw.keys() >= selection.shapes.keys():
            parts = [_block(raw[n], n, lead, s) for n, s in selection.shapes.items()]
            flat = np.concatenate(parts, axis=-1)
        else:
            raise ValueError(
                f"grad must return a dict with the blocks {list(selection.names)}, "
                f"like the point, but returned {raw!r:.80}."
            )
        return flat if selection.index is None else flat[..., selection.index]


def _block(raw: Any, name: str, lead: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """Check the gradient for one block, and flatten it."""
    try:
        if raw is None:
            raise TypeError
        block = np.array(raw, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"grad must return numbers for {name!r}, in the form of the point, but "
            f"returned {raw!r:.60}."
        ) from None
    wanted = lead + shape
    if block.shape != wanted and block.squeeze().shape != tuple(
        n for n in wanted if n != 1
    ):
        raise ValueError(
            f"grad returned shape {block.shape} for {name!r}, but it needs one "
            f"derivative for each entry: shape {wanted}. "
            + (VECTORIZED_HINT if lead else "")
        )
    return block.reshape((*lead, -1))
