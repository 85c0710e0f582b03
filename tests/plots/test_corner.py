"""The corner plot shows the right pairs, whatever else the draws hold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcmclib as mc
from mcmclib import plots


def names(axes):
    axes[0, 0].figure.canvas.draw()
    return [ax.get_xlabel() for ax in axes[-1]]


def test_each_pair_is_drawn_with_the_divergences_of_every_kernel(rng):
    x = rng.normal(size=(2, 100, 3))
    first, second = x[..., 0] > 1, x[..., 1] > 1
    flags = {"a.diverging": np.where(first, 1, np.nan), "b.diverging": second}
    axes = plots.corner(mc.Draws({"x": x}, flags))
    cloud, crosses = axes[2, 1].lines
    assert_allclose(cloud.get_xydata(), x.reshape(-1, 3)[:, 1:])
    assert_allclose(crosses.get_xydata(), x[first | second][:, 1:])
    assert not axes[1, 2].get_visible()
    assert axes[2, 0].get_ylim() == axes[2, 1].get_ylim()


def test_whole_numbers_are_jittered_and_counted(rng):
    k = rng.integers(3, size=(2, 100))
    axes = plots.corner({"k": k, "$x^$": rng.normal(size=(2, 100))})
    across = axes[1, 0].lines[0].get_xdata()
    assert len(set(across)) == 200 and np.array_equal(across.round(), k.ravel())
    assert_allclose(axes[0, 0].lines[0].get_ydata(), np.bincount(k.ravel()) / 200)
    assert names(axes) == ["k", r"\$x^\$"]


def test_a_correlation_matrix_shows_each_correlation_once(rng):
    R = rng.uniform(-0.2, 0.2, size=(2, 50, 3, 3))
    R = np.where(np.eye(3), 1 + 1e-15 * R, R + R.swapaxes(2, 3))
    assert names(plots.corner({"R": R})) == ["R[0,1]", "R[0,2]", "R[1,2]"]
    assert names(plots.corner({"R": R}, "R[2, 1]")) == ["R[2,1]"]
    assert len(plots.overview({"R": R}, panels="autocorrelation")) == 6
    assert_allclose(plots.density(R[..., 0, 0]).lines[0].get_xydata(), [[1, 1]])


def test_constants_and_long_variables_give_way(rng):
    x = rng.normal(size=(2, 50, 1000))
    with pytest.warns(RuntimeWarning, match="Only 2 of 1001"):
        assert names(plots.corner({"z": x, "mu": x[..., 5]}, max_rows=2)) == [
            "z[0]",
            "mu",
        ]
    with pytest.warns(RuntimeWarning, match="never vary are not shown: c"):
        assert names(plots.corner({"c": 0 * x[..., 0], "mu": x[..., 0]})) == ["mu"]
    with pytest.raises(ValueError, match="nothing to plot"):
        plots.corner({"c": np.ones((2, 50))})
