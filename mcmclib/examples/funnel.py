r"""Neal's funnel, a hierarchical prior with no data (chapters 15 and 16).

A point is an array :math:`(v, x_1, \dots, x_k)` of any length, with

.. math:: v \sim \mathrm{N}(0, 3^2), \qquad x_i \mid v \sim \mathrm{N}(0, e^v),

as in Neal (2003), "Slice sampling", where :math:`k = 9`. That is the target
`centred`. In `noncentred` the point is :math:`(v, \eta)`, with
:math:`x = e^{v/2} \eta`, and its entries are independent. Both have gradients.

Examples
--------
>>> centred.log_density_at(np.array([[0.0, 0.0], [0.0, 2.0]]))
array([-0., -2.])
>>> noncentred.log_density_at(np.array([[3.0, 1.0]]))
array([-1.])
"""

import numpy as np

from mcmclib._arguments import Array, Seed, count, unmasked
from mcmclib.examples._exact import draw_count
from mcmclib.target import Target

__all__ = ["centred", "exact_draws", "noncentred", "to_centred"]

#: The standard deviation of v.
_SCALE = 3.0


def _centred(point: Array) -> Array:
    v, x = point[..., 0], point[..., 1:]
    squares = (v / _SCALE) ** 2 + (x**2).sum(axis=-1) * np.exp(-v)
    return -(squares + x.shape[-1] * v) / 2


def _centred_grad(point: Array) -> Array:
    v, x = point[..., 0], point[..., 1:]
    precision = np.exp(-v)
    grad = -point * precision[..., None]
    grad[..., 0] = ((x**2).sum(axis=-1) * precision - x.shape[-1]) / 2 - v / _SCALE**2
    return grad


def _noncentred_grad(point: Array) -> Array:
    grad = -1.0 * point
    grad[..., 0] /= _SCALE**2
    return grad


def _noncentred(point: Array) -> Array:
    return (point * _noncentred_grad(point)).sum(axis=-1) / 2


#: The target whose point is (v, x).
centred = Target(_centred, _centred_grad, vectorized=True)
#: The target whose point is (v, eta).
noncentred = Target(_noncentred, _noncentred_grad, vectorized=True)


def to_centred(points: Array) -> Array:
    r"""Map :math:`(v, \eta)` to :math:`(v, e^{v/2} \eta)` along the last axis.

    Examples
    --------
    >>> to_centred(np.array([2.0, 1.0])).round(3)
    array([2.   , 2.718])
    """
    v = unmasked("points", points)[..., :1]
    return np.concatenate([v, np.exp(v / 2) * points[..., 1:]], axis=-1)


def exact_draws(size: int, dimension: int = 10, *, rng: Seed = None) -> Array:
    """Return independent draws from the centred funnel, one in each row.

    Examples
    --------
    >>> exact_draws(100, dimension=2, rng=1).shape
    (100, 2)
    """
    dimension = count("dimension", dimension, minimum=2)
    shape = draw_count(size, dimension), dimension
    points = np.random.default_rng(rng).standard_normal(shape)
    points[:, 0] *= _SCALE
    return to_centred(points)
