"""Reading draws: saved runs, CSV, Stan CSV, CODA and ArviZ's results (chapter 13).

`read_draws` reads every format. Writing and conversion are methods of `Draws`.
"""

from mcmclib.io._read import read_draws

__all__ = ["read_draws"]
