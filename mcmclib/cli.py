"""The command ``mcmclib diagnose``, which checks a run made anywhere (chapter 13)."""

import argparse
import io
import os
import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mcmclib._arguments import Array
from mcmclib._version import __version__
from mcmclib.io._names import Source
from mcmclib.io._read import read_source
from mcmclib.summary._table import summarise

# The command is public, and this module is not.
__all__: list[str] = []

_PER_PAGE, _MOST_PLOTTED = 6, 48
_PANELS = ("trace", "density", "autocorrelation", "rank")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mcmclib", description="Check the output of Markov chain Monte Carlo."
    )
    parser.add_argument("--version", action="version", version=__version__)
    diagnose = parser.add_subparsers(dest="command", required=True).add_parser(
        "diagnose",
        help="summarise draws, and say what looks wrong",
        description="Summarise draws, and say what looks wrong.",
        epilog="Exit status: 0 if there is no warning, 1 if there is one, and 2 if "
        "the draws could not be checked.",
    )
    add = diagnose.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a saved run, a CSV table, Stan CSV files, a CODA index file, or ArviZ's "
        "netCDF",
    )
    add(
        "-v",
        "--variable",
        action="append",
        default=[],
        metavar="NAME",
        help="check only this variable or entry; may be repeated",
    )
    add(
        "--discard",
        type=int,
        default=0,
        metavar="N",
        help="leave out the first N draws of each chain",
    )
    add(
        "--plots",
        type=Path,
        metavar="FOLDER",
        help="write trace, density, autocorrelation and rank plots there, as PNG",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    add("--encoding", help="the encoding of text that is not Unicode, such as cp1250")
    return parser


def _printable(text: str) -> str:
    """Keep control characters in a file from acting on the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _scalars(source: Source, wanted: list[str], discard: int) -> dict[str, Array]:
    """Label each entry as its file does: Stan's mu[1] must not appear as mu[0]."""
    scalars, unknown = {}, set(wanted)
    for name, values in source.draws.items():
        origin = int(name in source.from_one)
        for index in np.ndindex(values.shape[2:]):
            entry = ",".join(str(i + origin) for i in index)
            label = f"{name}[{entry}]" if index else name
            if not wanted or name in wanted or label in wanted:
                scalars[_printable(label)] = values[(..., *index)][:, discard:]
                unknown -= {name, label}
    if unknown:
        names = textwrap.shorten(", ".join(source.draws), 200)
        raise ValueError(f"There is no {min(unknown)!r}. The variables are {names}.")
    if not scalars or not source.draws.draws:
        raise ValueError(f"{source.path} has no draws after warm-up to check.")
    return scalars


def _plot(scalars: dict[str, Array], folder: Path) -> None:
    """Write a row of plots for each scalar, a few rows to a file."""
    import matplotlib.pyplot as plt

    from mcmclib import plots

    folder.mkdir(parents=True, exist_ok=True)
    names = [n for n, x in scalars.items() if np.isfinite(x).any()]
    if len(names) < len(scalars):
        print("Variables with no finite draw are not plotted.")
    shown = names[:_MOST_PLOTTED]
    for page, start in enumerate(range(0, len(shown), _PER_PAGE), start=1):
        rows = {name: scalars[name] for name in shown[start : start + _PER_PAGE]}
        path = folder / f"diagnostics-{page}.png"
        with plt.rc_context():
            plots.use_style()
            figure = plots.overview(rows, panels=_PANELS)[0, 0].figure
            figure.savefig(path, dpi=110)
        plt.close(figure)
        print(f"Wrote {path}")
    if len(names) > len(shown):
        print(f"The first {len(shown)} are plotted. Choose others with --variable.")


def _diagnose(options: argparse.Namespace) -> int:
    source = read_source(options.files, options.decimal, options.encoding)
    draws, discard = source.draws, options.discard
    scalars = _scalars(source, options.variable, discard)
    if not 0 <= discard < draws.draws:
        raise ValueError(
            f"--discard must be from 0 to {draws.draws - 1}, as a chain has "
            f"{draws.draws} draws."
        )
    stats = {_printable(n): values[:, discard:] for n, values in draws.stats.items()}
    notes = [_printable(note) for note in draws.notes]
    summary = summarise(scalars, stats, notes, draws.complete)
    chains = f"{draws.chains} chain" + "s" * (draws.chains != 1)
    print(f"{chains} of {draws.draws - discard} draws\n\n{summary}")
    if not summary.warnings:
        print("\nNo warnings. No diagnostic can see a region that every chain missed.")
    if draws.chains == 1:
        print("\nWith one chain, R-hat can only compare its halves. Four are better.")
    if options.plots:
        print()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The summary has said it all in words.
            _plot(scalars, options.plots)
    sys.stdout.flush()
    return 1 if summary.warnings else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words after ``mcmclib``; by default, those of this process.

    Returns
    -------
    int
        The exit status: 0 for no warnings, 1 for warnings, 2 for an error.

    Examples
    --------
    >>> main(["diagnose", "no-such-file.csv"])
    2
    """
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Greek on an old console.
    try:
        return _diagnose(options)
    except BrokenPipeError:
        # The reader, such as head, has left; Python would flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        problem = "There is not enough memory. Thin the draws, or use --variable."
    except OSError as error:
        problem = (
            f"{error.filename}: {error.strerror}." if error.filename else str(error)
        )
    except (ImportError, ValueError) as error:
        problem = str(error)
    print(f"mcmclib: {_printable(problem)}", file=sys.stderr)
    return 2
