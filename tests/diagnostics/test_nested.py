"""Nested R-hat, against its definition and its law."""

import numpy as np
import pytest
from scipy import stats

from mcmclib import diagnostics as d
from tests.diagnostics.processes import ar1


def test_a_case_worked_by_hand():
    # Chain means 1, 3 and 6, 10, so B = 18; W = (2 + 8) / 2 + (2 + 2 + 2 + 8) / 4.
    x = [[0, 2], [2, 4], [5, 7], [8, 12]]
    assert d.nested_rhat(x, 2) == pytest.approx(np.sqrt(1 + 18 / 8.5))


def test_groups_of_one_chain_give_the_classical_statistic(rng):
    x = ar1(rng, 0.9, (4, 100))
    expected = d.gelman_rubin(x).estimate ** 2 + 1 / 100
    assert d.nested_rhat(x, 4) ** 2 == pytest.approx(expected)


def test_chains_of_one_draw_have_an_f_law(rng):
    ratio = 16 * (d.nested_rhat(rng.normal(size=(128, 1, 2000)), 8) ** 2 - 1)
    assert stats.kstest(ratio, stats.f(7, 120).cdf).pvalue > 1e-6


@pytest.mark.parametrize("draws", [1, 5])
def test_it_sees_starts_only_if_groups_shared_them(rng, draws):
    x = rng.normal(size=(4000, draws)) + np.repeat([0, 1, 2, 3], 1000)[:, None]
    assert d.nested_rhat(x, 4) > 1.5
    assert d.nested_rhat(rng.permutation(x), 4) < 1.01


@pytest.mark.parametrize(
    ("groups", "message"), [(1, "at least 2"), (3, "must divide"), (8, "only one draw")]
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(ValueError, match=message):
        d.nested_rhat(np.arange(8.0)[:, None], groups)
