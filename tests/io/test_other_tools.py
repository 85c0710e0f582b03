"""Output of JAGS, R, NumPy and emcee that could be read as something else."""

import numpy as np
import pandas as pd
import pytest

import mcmclib as mc


def noted(path, note):
    with pytest.warns(UserWarning, match=note):
        draws = mc.read_draws(path)
    assert len(draws.notes) == 1
    return draws


@pytest.fixture
def awkward(reference):
    return reference / "awkward-files"


@pytest.fixture
def jags(write, tmp_path):
    write("mu 1 2\n", "CODAindex.txt")
    write("pD 1 2\n", "CODAindex0.txt")
    for c in range(3):
        write(f"1 {c}.5\n2 {c}.25\n", f"CODAchain{c}.txt")
    return tmp_path


MU = mc.Draws({"mu": [[1.5, 1.25], [2.5, 2.25]]})


def test_each_index_of_jags_has_its_own_files(jags):
    assert mc.read_draws(jags / "CODAindex.txt") == MU
    assert mc.read_draws(jags / "CODAindex0.txt") == mc.Draws({"pD": [[0.5, 0.25]]})


@pytest.mark.parametrize(
    "names",
    [["CODA*"], ["CODAindex*"], ["CODAindex.txt", "CODAchain*"]],
    ids=["all", "indexes", "chains"],
)
def test_pooled_values_caught_by_a_pattern_are_left_out(jags, names):
    assert noted([jags / name for name in names], "0.txt is left out") == MU


def test_chain_0_without_its_index_is_left_out_with_a_note(jags):
    (jags / "CODAindex0.txt").unlink()
    assert noted(jags / "CODAindex.txt", "chain0.txt is left out.*renumber") == MU


def test_real_pooled_values(awkward):
    draws = mc.read_draws(awkward / "jags-pD-silent/CODAindex.txt")
    assert draws["mu"].shape == (2, 1000)
    assert draws["mu"].mean() == pytest.approx(0.580, abs=5e-4)
    assert mc.diagnostics.rhat(draws["mu"]) == pytest.approx(1.005, abs=5e-4)
    draws = mc.read_draws(awkward / "jags-pD-refused/CODAindex.txt")
    assert draws["mu"].shape == draws["deviance"].shape == (2, 200)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("b.0 b[1] b[2]", {"b.0": [[0]], "b": [[[1, 2]]]}),
        ("b.1 b.2 c.1.", {"b.1": [[0]], "b.2": [[1]], "c.1.": [[2]]}),
    ],
)
def test_a_dot_is_part_of_a_name_in_coda(write, names, expected):
    write("1 0\n1 1\n1 2\n", "run.out")
    index = "".join(f"{n} {i} {i}\n" for i, n in enumerate(names.split(), start=1))
    assert mc.read_draws(write(index, "run.ind")) == mc.Draws(expected)


@pytest.mark.parametrize("header", ["b.0,b[1],b[2]", "b.0,b.1.,b.2."])
def test_a_dot_is_part_of_a_name_beside_another_style(write, header):
    expected = mc.Draws({"b.0": [[5]], "b": [[[6, 7]]]})
    assert mc.read_draws(write(f"{header}\n5,6,7\n")) == expected


def test_real_dotted_name(awkward):
    draws = mc.read_draws(awkward / "jags-beta0/CODAindex.txt")
    rows = np.loadtxt(awkward / "jags-beta0/CODAchain2.txt")[:, 1].reshape(3, 50)
    np.testing.assert_array_equal(draws["beta.0"][1], rows[0])
    np.testing.assert_array_equal(draws["beta"][1], rows[1:].T)


def test_dots_make_an_array_silently_only_in_stan_s_columns(write):
    expected = mc.Draws({"mu": [[[5, 6]]]})
    assert noted(write("mu.1,mu.2\n5,6\n"), "'mu.1'.*is a chain") == expected
    assert mc.read_draws(write("lp__,mu.1,mu.2\n0,5,6\n")) == expected


def test_real_array_of_chains(awkward):
    assert noted(awkward / "r-as-array-mcmclist.csv", "chains = TRUE").chains == 1


def test_weights_are_a_stat(write):
    draws = noted(write("mu,.log_weight\n5,-1\n6,-2\n"), "weighted")
    assert draws == mc.Draws({"mu": [[5, 6]]})
    assert draws.stats["log_weight"].tolist() == [[-1, -2]]


def test_real_weights(awkward):
    draws = noted(awkward / "r-posterior-weighted.csv", "weighted")
    assert list(draws) == ["M", "b", "k", "mu"]
    assert any("weighted_mean" in line for line in draws.summary().warnings)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("M[1,1],M[1,2],k\n5,6,7\n", {"M": [[[[5, 6]]]], "k": [[7]]}),
        ("M[1,1,1],M[1,2,1]\n5,6\n", {"M": [[[[[5], [6]]]]]}),
        ("M[1, 1] M[1, 2]\n5 6\n", {"M": [[[[5, 6]]]]}),
        ("r[1,Intercept],k\n5,6\n", {"r[1,Intercept]": [[5]], "k": [[6]]}),
        ("'a[b',c,'d]'\n5,6,7\n", {"a[b": [[5]], "c": [[6]], "d]": [[7]]}),
    ],
)
def test_a_delimiter_between_brackets_needs_no_quotes(write, content, expected):
    assert mc.read_draws(write(content)) == mc.Draws(expected)


def test_real_unquoted_names(awkward):
    weighted = noted(awkward / "r-posterior-weighted.csv", "weighted")
    assert mc.read_draws(awkward / "r-quote-false.csv") == weighted


def test_an_integer_and_a_float_need_not_be_a_coda_chain(write):
    expected = mc.Draws({"k": [[1, 2, 3]], "mu": [[0.5, 1.5, 2.5]]})
    assert mc.read_draws(write("# k mu\n1 0.5\n2 1.5\n3 2.5\n")) == expected
    draws = noted(write("4 0.5\n1 1.5\n1 2.5\n"), "no header")
    assert draws["x"].tolist() == [[[4, 0.5], [1, 1.5], [1, 2.5]]]


def test_real_savetxt(awkward):
    path = awkward / "savetxt-integer-and-float.txt"
    k, mu = np.loadtxt(path).T
    assert mc.read_draws(path) == mc.Draws({"k": [k], "mu": [mu]})


def test_walkers_are_chains_unless_another_column_is(write):
    rows = "".join(f"{w},{s},{w + s / 4}\n" for s in range(3) for w in range(2))
    draws = noted(write(f"walker,step,a\n{rows}"), "not independent")
    assert draws == mc.Draws({"a": [[0, 0.25, 0.5], [1, 1.25, 1.5]]})
    with pytest.raises(ValueError, match="column 'walker': chain 1 ends after 1"):
        mc.read_draws(write("walker,a\n0,5\n1,6\n0,7\n"))
    run = mc.read_draws(write("chain,draw,walker\n0,0,3\n0,1,4\n"))
    assert run == mc.Draws({"walker": [[3, 4]]})


def test_real_walkers(awkward):
    path = awkward / "emcee-walker-column.csv"
    table = pd.read_csv(path).pivot(index="walker", columns="step", values="a")
    draws = noted(path, "walker")
    assert list(draws) == ["a"]
    np.testing.assert_allclose(draws["a"], table, rtol=1e-12)


def test_a_bare_array_is_refused_with_the_way_round(tmp_path):
    np.save(tmp_path / "chain.npy", np.zeros((50, 8, 3)))
    with pytest.raises(ValueError, match=r"chain\.npy is a bare array.*swapaxes"):
        mc.read_draws(tmp_path / "chain.npy")


def test_real_bare_array(awkward):
    with pytest.raises(ValueError, match=r"x\.swapaxes\(0, 1\)"):
        mc.read_draws(awkward / "emcee.npy")
    draws = mc.Draws({"x": np.load(awkward / "emcee.npy").swapaxes(0, 1)})
    assert (draws.chains, draws.draws) == (8, 50)


@pytest.mark.parametrize(
    "given", [np.zeros((2, 3)), {"a": [1]}, pd.DataFrame({"a": [1]})]
)
def test_data_are_not_taken_for_paths(given):
    with pytest.raises(TypeError, match=r"mcmclib\.Draws.*to_csv"):
        mc.read_draws(given)


def test_a_second_column_of_chains_or_draws_is_not_lost_silently(write):
    draws = mc.read_draws(write("iteration,draws,a\n1,0,5\n2,3,6\n3,0,7\n"))
    assert draws == mc.Draws({"draws": [[0, 3, 0]], "a": [[5, 6, 7]]})
    assert noted(write("chain,chains,a\n1,4,5\n1,2,6\n"), "'chains' is left out")
    assert mc.read_draws(write("chain,chain_id,a\n0,1,5\n1,2,6\n")).chains == 2


@pytest.mark.parametrize(
    ("algorithm", "method"),
    [("meanfield", "variational"), ("fullrank", "variational"), ("LBFGS", "optimize")],
)
def test_rstan_s_other_methods_are_refused(write, algorithm, method):
    content = f"# stan_version_major=2\n# iter=10000\n# algorithm={algorithm}\n"
    with pytest.raises(ValueError, match=f"{method} method.*not a Markov chain"):
        mc.read_draws(write(content + "lp__,mu\n0,0.5\n0,0.25\n"))


def test_an_approximation_is_known_without_its_comments(write):
    assert noted(write("lp__,log_p__,log_g__,mu\n0,-1,-2,0.5\n"), "not from a Markov")
