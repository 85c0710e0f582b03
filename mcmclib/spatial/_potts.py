"""The Potts model, as a law for images and as a posterior given one (chapter 11)."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import (
    Array,
    Seed,
    count,
    fits,
    number_in,
    numbers,
    one_of,
    unmasked,
)
from mcmclib._special import logsumexp, softmax
from mcmclib.spatial._lattice import OFFSETS

#: The updates multiply weights up to exp(8 |beta|), which must not overflow.
LARGEST_BETA = 50
#: The most images that `Potts.enumerate` will list.
_MOST_IMAGES = 2**21


class Potts:
    r"""A random image in which neighbouring pixels tend to share a colour.

    .. math:: \pi(x) \propto \exp\Big\{\beta S(x) + \sum_i a_i(x_i)\Big\},

    where :math:`S(x)` counts the pairs of neighbours of equal colour. The boundary
    is free: a pixel at the edge has fewer neighbours. Two colours give the Ising
    model; written with spins :math:`\pm 1`, its coupling is :math:`\beta/2`.

    Parameters
    ----------
    shape : (int, int)
        The numbers of rows and columns.
    beta : float
        The interaction :math:`\beta`, from -50 to 50.
    colours : int
        The number :math:`q` of colours, which are :math:`0, \dots, q - 1`.
    neighbours : {4, 8}
        Whether pixels must share a side, or only a corner.
    field : array_like of shape (rows, columns, colours) or (colours,), optional
        The external field :math:`a_i(k)`, such as the log likelihood of colour
        :math:`k` at pixel :math:`i`. ``-np.inf`` forbids a colour.

    Attributes
    ----------
    shape, beta, colours, neighbours, field
        The arguments, as checked.

    Notes
    -----
    A model cannot be changed: make another. Methods that take images accept any
    leading axes, such as (chain, draw). Images are returned as the smallest signed
    integers that hold the colours.

    Examples
    --------
    >>> model = Potts((4, 4), beta=0.9)
    >>> images, probabilities = model.enumerate()
    >>> print(f"{probabilities @ model.equal_pairs(images):.5f}")
    18.55507
    >>> model.pairs
    24
    """

    shape: tuple[int, int]
    beta: float
    colours: int
    neighbours: int
    field: Array

    def __init__(
        self,
        shape: tuple[int, int],
        beta: float,
        colours: int = 2,
        *,
        neighbours: Literal[4, 8] = 4,
        field: ArrayLike | None = None,
    ) -> None:
        if np.shape(shape) != (2,):
            raise ValueError(f"shape must be (rows, columns), not {shape!r:.80}.")
        shape = count("rows", shape[0]), count("columns", shape[1])
        colours = count("colours", colours, minimum=2)
        fits(
            f"{shape[0]:,} by {shape[1]:,} pixels of {colours:,} colours",
            3 * 8 * shape[0] * shape[1] * colours,
            "Use a smaller lattice.",
        )
        vars(self).update(
            shape=shape,
            beta=number_in("beta", beta, -LARGEST_BETA, LARGEST_BETA),
            colours=colours,
            neighbours=int(one_of("neighbours", neighbours, 4, 8)),
            field=_field(field, (*shape, colours)),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"Make a new Potts model to change {name}.")

    def __repr__(self) -> str:
        return (
            f"Potts({self.shape}, beta={self.beta}, colours={self.colours}, "
            f"neighbours={self.neighbours}{', field=...' * bool(self.field.any())})"
        )

    @property
    def pairs(self) -> int:
        """The number of pairs of neighbours, which is the largest value of S."""
        rows, columns = self.shape
        return sum((rows - a) * (columns - abs(b)) for a, b in OFFSETS[self.neighbours])

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.min_scalar_type(-self.colours)

    def _checked(self, name: str, images: ArrayLike) -> Array:
        x = np.asarray(unmasked(name, images))
        if x.shape[-2:] != self.shape:
            raise ValueError(
                f"{name} has shape {x.shape}, but an image has shape {self.shape}."
            )
        whole = x.dtype.kind in "biu" or (
            x.dtype.kind == "f" and np.array_equal(x, x.round())
        )
        if not whole or (x.size and not 0 <= x.min() <= x.max() <= self.colours - 1):
            raise ValueError(
                f"{name} must hold the colours 0 to {self.colours - 1}. Convert "
                "spins of -1 and 1, or grey levels, first: for example, image > 0."
            )
        return x.astype(self._dtype, copy=False)

    def equal_pairs(self, images: ArrayLike) -> Array:
        r"""Return :math:`S(x)`, the sufficient statistic for :math:`\beta`."""
        x = self._checked("images", images)
        ends = {
            0: (slice(None), slice(None)),
            1: (slice(-1), slice(1, None)),
            -1: (slice(1, None), slice(-1)),
        }
        total: Any = 0
        for down, across in OFFSETS[self.neighbours]:
            (top, bottom), (left, right) = ends[down], ends[across]
            total += (x[..., top, left] == x[..., bottom, right]).sum(axis=(-2, -1))
        return total

    def _field_term(self, x: Array) -> Array:
        row, column = np.indices(self.shape, sparse=True)
        return self.field[row, column, x].sum(axis=(-2, -1))

    def log_density(self, images: ArrayLike) -> Array:
        r"""Return :math:`\beta S(x) + \sum_i a_i(x_i)`."""
        x = self._checked("images", images)
        return self.beta * self.equal_pairs(x) + self._field_term(x)

    def random_start(self, rng: Seed = None) -> Array:
        r"""Draw an image with :math:`\beta = 0`; pass this method as `init`."""
        noise = np.random.default_rng(rng).gumbel(size=self.field.shape)
        return (self.field + noise).argmax(axis=-1).astype(self._dtype)

    def posterior(self, observed: ArrayLike, p: float) -> "Potts":
        """Return the law of the image, given a copy with independent errors.

        Parameters
        ----------
        observed : array_like of shape (rows, columns)
            The noisy image. For other kinds of noise, give the log likelihood to a
            new model as its `field`.
        p : float
            The probability that a pixel is right. A wrong one is equally likely to
            show each of the other colours.

        Examples
        --------
        >>> np.exp(Potts((1, 2), 0.5).posterior([[0, 1]], p=0.7).field)
        array([[[0.7, 0.3],
                [0.3, 0.7]]])
        """
        y = self._checked("observed", observed)
        if y.ndim > 2:
            raise ValueError(f"observed must be one image, not shape {y.shape}.")
        p = number_in("p", p, 0, 1)
        agrees = y[..., None] == np.arange(self.colours)
        with np.errstate(divide="ignore"):
            log_likelihood = np.log(np.where(agrees, p, (1 - p) / (self.colours - 1)))
        neighbours: Any = self.neighbours
        field = self.field + log_likelihood
        return Potts(
            self.shape, self.beta, self.colours, neighbours=neighbours, field=field
        )

    def _all_images(self) -> Array:
        n = self.shape[0] * self.shape[1]
        if n * np.log2(self.colours) > np.log2(_MOST_IMAGES):
            raise ValueError(
                f"There are {self.colours}**{n} images, and no more than "
                f"{_MOST_IMAGES:,} can be listed. Use a smaller lattice, or sample."
            )
        digits = np.indices((self.colours,) * n, dtype=self._dtype)
        return digits.reshape(n, -1).T.reshape(-1, *self.shape)

    def enumerate(self) -> tuple[Array, Array]:
        """Return every image of a small lattice, and the probability of each.

        Read row by row, image number k is k written in base `colours`.
        """
        images = self._all_images()
        return images, softmax(self.log_density(images))

    def log_normalizer(self, beta: ArrayLike | None = None) -> Array:
        r"""Return :math:`\log Z(\beta)` for a small lattice, by enumeration.

        Parameters
        ----------
        beta : array_like, optional
            Values to use in place of the model's own.

        Examples
        --------
        >>> np.exp(Potts((1, 2), 0.0).log_normalizer(np.log([1, 3])))
        array([4., 8.])
        """
        values = numbers("beta", self.beta if beta is None else beta)
        images = self._all_images()
        by_count = np.full(self.pairs + 1, -np.inf)
        np.logaddexp.at(by_count, self.equal_pairs(images), self._field_term(images))
        terms = values[..., None] * np.arange(self.pairs + 1) + by_count
        return logsumexp(terms, axis=-1)


def _field(given: ArrayLike | None, shape: tuple[int, int, int]) -> Array:
    """Return the field as a read-only array of the full shape."""
    field = np.zeros(shape[-1]) if given is None else numbers("field", given)
    if field.shape not in (shape, shape[-1:]):
        raise ValueError(
            f"field needs an entry for each colour: shape {shape} or {shape[-1:]}, "
            f"not {field.shape}. If h is the log odds of colour 1 against colour 0, "
            "use np.stack([np.zeros_like(h), h], axis=-1)."
        )
    if not np.isfinite(field.max(axis=-1)).all():
        raise ValueError(
            "field must have no NaN or +inf, and must allow every pixel some colour."
        )
    return np.broadcast_to(field, shape)
