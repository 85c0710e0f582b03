"""Run the benchmarks and print their tables in Markdown: `make bench`."""

import argparse
import importlib
import importlib.metadata
import os
import platform
import time
import warnings

#: Each module of comparisons, with the repeats that it has time for.
PEERS = {
    "walks": 5,
    "gibbs": 5,
    "hamiltonian": 5,
    "lockstep": 3,
    "arrays": 5,
    "lattices": 5,
}
OTHERS = {"metrics": 2, "growth": 3, "cores": 3, "profiles": 1}
PACKAGES = [
    "numpy",
    "scipy",
    "joblib",
    "arviz",
    "emcee",
    "mici",
    "numpyro",
    "numba",
    "nutpie",
    "blackjax",
]


def _setting() -> str:
    found = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    versions = ", ".join(f"{name} {found.get(name, 'absent')}" for name in PACKAGES)
    return (
        f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {versions}."
    )


def main() -> None:
    """Run the parts named on the command line, or all of them."""
    known = PEERS | OTHERS
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}")
    parser.add_argument("--repeats", type=int, help="runs of each side")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(known):
        parser.error(f"no part {min(unknown)!r}; choose from {', '.join(known)}")
    if options.repeats is not None and options.repeats < 1:
        parser.error("--repeats must be at least 1")
    parts = [name for name in known if name in (options.parts or known)]

    # These are read when NumPy is first imported, and child processes inherit them.
    os.environ.update(
        OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MCMCLIB_PROGRESS="0"
    )
    from benchmarks.measure import compare, heading

    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    start = time.perf_counter()
    print(_setting())
    if parts[0] in PEERS:
        print(heading("Work", "Against", "Unit", "Ours", "Theirs", "Ratio"))
    for name in parts:
        module = importlib.import_module(f"benchmarks.{name}")
        repeats = options.repeats or known[name]
        rows = (
            compare(module.ROWS, repeats) if name in PEERS else module.report(repeats)
        )
        for row in rows:
            print(row, flush=True)
    print(f"\nIn all, {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
