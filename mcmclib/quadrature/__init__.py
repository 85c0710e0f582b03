"""Integration without simulation, in a few dimensions (chapter 1).

`integrate` supplies the exact answers against which the book checks its samplers.
`simpson` and `gauss_hermite` are the two fixed rules that the chapter teaches.
All three cover a box, so they refuse a `Target` that has constraints.
"""

from mcmclib.quadrature._adaptive import Integral, integrate
from mcmclib.quadrature._rules import Rule, gauss_hermite, simpson

__all__ = ["Integral", "Rule", "gauss_hermite", "integrate", "simpson"]
