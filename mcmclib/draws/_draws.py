"""The class that holds draws."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, unmasked
from mcmclib.draws._convert import to_arviz, to_pandas
from mcmclib.draws._derive import derived
from mcmclib.draws._write import save, write_csv
from mcmclib.kernel import Kernel, Record
from mcmclib.summary import Summary
from mcmclib.summary._names import entry_name, split_name
from mcmclib.summary._table import summarise

_ALL: Any = slice(None)


def _arrays(what: str, values: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if not isinstance(values, Mapping) or not all(isinstance(n, str) for n in values):
        raise TypeError(f'{what} must be a dict with names, such as {{"x": array}}.')
    arrays = {name: np.asarray(unmasked(repr(name), x)) for name, x in values.items()}
    for name, array in arrays.items():
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{name!r} must hold real numbers, not {array.dtype}.")
        if array.ndim < 2:
            raise ValueError(
                f"{name!r} must have axes (chain, draw, ...), not shape {array.shape}. "
                "For a single chain, pass array[None]."
            )
    return arrays


def _positions(name: str, chosen: Any, length: int) -> Array:
    """Return the positions that a slice, a list or a mask picks out of an axis."""
    index: Any = _ALL if chosen is None else chosen
    if not isinstance(index, slice):
        index = np.asarray(unmasked(name, index))
        if index.ndim != 1 or (index.size and index.dtype.kind not in "biu"):
            raise TypeError(
                f"{name} must be a list of positions, such as [0, 2], or a slice, such "
                f"as slice(2, None) for all but the first two; not {chosen!r:.60}."
            )
    try:
        positions = np.arange(length)[index] if np.size(index) else np.arange(0)
    except IndexError:
        raise ValueError(
            f"There are {length} {name}, numbered from 0, so {chosen!r:.60} "
            "does not fit."
        ) from None
    if chosen is not None and not positions.size:
        raise ValueError(f"{name}={chosen!r:.60} keeps none of the {length} {name}.")
    if len(np.unique(positions)) < len(positions):
        raise ValueError(f"{name} has repeats, which would mislead the diagnostics.")
    return positions


class Draws(Mapping[str, Array]):
    """Draws from Markov chains, as a read-only dict of ``(chain, draw, ...)`` arrays.

    One entry of a variable can be had by its name in the summary, as in
    ``draws["beta[0]"]``.

    Parameters
    ----------
    variables : dict of array_like
        The draws of each variable.
    stats : dict of array_like, optional
        What the kernel recorded at each draw, such as ``"accepted"``.
    notes : sequence of str
        Warnings from the run, which `summary` repeats.
    complete : bool
        False if the run was interrupted.

    Attributes
    ----------
    stats : dict of ndarray
        What the kernel recorded at each draw.
    notes : list of str
        The warnings from the run.
    complete : bool
        False if the run was interrupted.
    chains, draws : int
        The lengths of the first two axes.
    kernel : Kernel or None
        The tuned kernel, in a result of `sample`.
    records : list of Record or None
        The record of each draw, in a result of ``sample(..., keep_records=True)``.

    Examples
    --------
    >>> draws = Draws({"mu": np.zeros((4, 100)), "beta": np.zeros((4, 100, 2))})
    >>> draws
    <Draws: 4 chains of 100 draws; mu, beta[2]>
    >>> list(draws.scalars())
    ['mu', 'beta[0]', 'beta[1]']
    """

    def __init__(
        self,
        variables: Mapping[str, ArrayLike],
        stats: Mapping[str, ArrayLike] | None = None,
        *,
        notes: Sequence[str] = (),
        complete: bool = True,
    ) -> None:
        self._variables = _arrays("variables", variables)
        self.stats = _arrays("stats", stats or {})
        if not self._variables:
            raise ValueError("variables must hold at least one array.")
        self.chains, self.draws = next(iter(self._variables.values())).shape[:2]
        for name, array in (*self._variables.items(), *self.stats.items()):
            if array.shape[:2] != (self.chains, self.draws):
                raise ValueError(
                    f"{name!r} has shape {array.shape}, but the first variable has "
                    f"{self.chains} chains of {self.draws} draws."
                )
        self.notes = list(notes)
        self.complete = complete
        self.kernel: Kernel | None = None
        self.records: list[Record] | None = None
        self._run: Any = None

    def __getitem__(self, name: str) -> Array:
        variable, index = self._find(name)
        x = self._variables[variable]
        return x[(_ALL, _ALL, *index)] if index else x

    def __contains__(self, name: object) -> bool:
        return name in self._variables

    def _find(self, name: str) -> tuple[str, tuple[int, ...]]:
        """Return the variable and the index that a name such as S[0, 1] stands for."""
        if not isinstance(name, str):
            raise KeyError(
                f"Give each name as a string, from {list(self)}; not {name!r}."
            )
        variable, index = (name, ()) if name in self else split_name(name)
        if variable not in self:
            raise KeyError(f"No variable {name!r}; the draws have {list(self)}.")
        shape = self._variables[variable].shape[2:]
        if len(index) > len(shape) or any(map(int.__ge__, index, shape)):
            raise KeyError(
                f"No entry {name!r}: {variable} has shape {shape}, and its entries are "
                "counted from zero."
            )
        return variable, index

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __eq__(self, other: object) -> bool:
        """Compare the variables, with NaN equal to NaN."""
        return (
            isinstance(other, Draws)
            and set(self) == set(other)
            and all(np.array_equal(self[n], other[n], equal_nan=True) for n in self)
        )

    def __getstate__(self) -> dict[str, Any]:
        # A kernel holds the user's functions, which often cannot be pickled.
        return self.__dict__ | {"kernel": None, "records": None, "_run": None}

    def __repr__(self) -> str:
        names = ", ".join(
            name + (str(list(array.shape[2:])) if array.ndim > 2 else "")
            for name, array in self.items()
        )
        chains = f"{self.chains} chain" + "s" * (self.chains != 1)
        flag = "" if self.complete else " (incomplete)"
        return f"<Draws: {chains} of {self.draws} draws{flag}; {names}>"

    def scalars(self, *names: str) -> dict[str, Array]:
        """Split variables (all, by default) into ``(chain, draw)`` arrays.

        Entries are labelled as they are indexed in Python, from zero. A name may be
        that of one entry, such as ``"S[0,1]"``.
        """
        found = {}
        for variable, first in map(self._find, names or self):
            x = self._variables[variable]
            for rest in np.ndindex(x.shape[2 + len(first) :]):
                found[entry_name(variable, first + rest)] = x[
                    (_ALL, _ALL, *first, *rest)
                ]
        return found

    def derive(
        self,
        function: Callable[[dict[str, Any]], Mapping[str, ArrayLike]],
        *,
        vectorized: bool = False,
    ) -> "Draws":
        """Return these draws with new variables, computed from each draw.

        The stats and the warnings are kept. To lengthen the run, `resume` the
        original.

        Parameters
        ----------
        function : callable
            Takes one draw as a dict, and returns a dict of new variables. If `init`
            was a plain array, the draw is ``{"x": array}``.
        vectorized : bool
            Whether `function` takes many draws at once, along the first axis of each
            array. The chains are joined end to end for it.

        Returns
        -------
        Draws

        Examples
        --------
        >>> draws = Draws({"a": [[1, 2, 3]], "b": [[2, 2, 2]]})
        >>> draws.derive(lambda p: {"ratio": p["a"] / p["b"]})["ratio"]
        array([[0.5, 1. , 1.5]])
        """
        new = derived(function, self, vectorized)
        result = self._with(self._variables | new, self.stats)
        result.records = self.records
        return result

    def select(
        self,
        *,
        chains: ArrayLike | slice | None = None,
        draws: ArrayLike | slice | None = None,
    ) -> "Draws":
        """Return some of the chains, or part of each, with their stats and warnings.

        The result numbers its chains from zero, has no `records`, and cannot be
        resumed. Leave out a chain only if you know why it differs: it may have found
        a part of the target that the others missed.

        Parameters
        ----------
        chains, draws : sequence of int or of bool, or slice, optional
            Those to keep. By default, all.

        Returns
        -------
        Draws

        Examples
        --------
        >>> draws = Draws({"mu": np.zeros((4, 1000))})
        >>> draws.select(chains=[0, 1, 3], draws=slice(500, None))
        <Draws: 3 chains of 500 draws; mu>
        """
        kept = np.ix_(
            _positions("chains", chains, self.chains),
            _positions("draws", draws, self.draws),
        )
        return self._with(
            {name: x[kept] for name, x in self.items()},
            {name: x[kept] for name, x in self.stats.items()},
        )

    def _with(self, variables: dict[str, Array], stats: dict[str, Array]) -> "Draws":
        result = Draws(variables, stats, notes=self.notes, complete=self.complete)
        result.kernel = self.kernel
        return result

    def summary(self, *names: str, level: float = 0.9) -> Summary:
        """Tabulate variables, and say what looks wrong.

        If R-hat is high, the warning gives the likeliest cause: a stuck chain, several
        modes, a ridge, a drift, or slow mixing. A run of at least 64 chains with 4 to
        200 draws each has a high R-hat even when healthy. It gets the warning only if
        `mcmclib.diagnostics.nested_rhat` or a test for those causes objects too.

        Parameters
        ----------
        *names : str
            Variables, or entries such as ``"beta[0]"``. By default, all.
        level : float
            The probability between the outer quantiles. With 0.95 their columns are
            ``q2.5`` and ``q97.5``.

        Returns
        -------
        Summary

        Examples
        --------
        >>> x = np.random.default_rng(1).normal(size=(4, 1000))
        >>> Draws({"x": x}).summary().warnings
        []
        """
        scalars = self.scalars(*names)
        return summarise(scalars, self.stats, self.notes, self.complete, level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a ``.npz`` file, which `read_draws` restores exactly.

        Variables, stats, notes and the incomplete flag are kept; the kernel is not.
        A save that fails leaves any earlier file as it was.

        Examples
        --------
        >>> import tempfile
        >>> import mcmclib as mc
        >>> draws = Draws({"x": [[0.1, 0.2]]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     draws.save(f"{folder}/run.npz")
        ...     mc.read_draws(f"{folder}/run.npz") == draws
        True
        """
        save(self, self.stats, self.notes, self.complete, path)

    def to_csv(self, path: str | os.PathLike[str], *, stats: bool = True) -> None:
        """Write a table with a row for each draw, for R or a spreadsheet.

        The columns are ``chain``, ``draw``, the scalars and, unless `stats` is
        false, the stats. A name such as ``=1+1`` is put in single quotes, so that
        it stays text; `read_draws` takes them off.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "run.csv")
        ...     Draws({"b": [[[0.1, 0.2]]]}).to_csv(path)
        ...     print(path.read_text())
        chain,draw,b[0],b[1]
        0,0,0.1,0.2
        """
        write_csv(self, self.stats if stats else {}, path)

    def to_pandas(self, *, stats: bool = False) -> Any:
        """Return a `pandas.DataFrame` of the scalars, indexed by chain and draw.

        If `stats` is true, columns such as ``stat:accepted`` follow.

        Examples
        --------
        >>> Draws({"b": np.zeros((4, 100, 2))}).to_pandas().shape
        (400, 2)
        """
        columns = [item for name in self for item in self.scalars(name).items()]
        if stats and self.stats:
            columns += [
                (f"stat:{n}", v) for n, v in Draws(self.stats).scalars().items()
            ]
        return to_pandas(columns)

    def to_arviz(self) -> Any:
        """Return an `arviz.InferenceData`, or with ArviZ 1 an `xarray.DataTree`.

        The stats go to ``sample_stats``, under ArviZ's names as well as ours.

        Examples
        --------
        >>> Draws({"b": np.zeros((4, 100, 2))}).to_arviz().posterior["b"].dims
        ('chain', 'draw', 'b_dim_0')
        """
        return to_arviz(self._variables, self.stats)
