"""Reading the results of ArviZ and PyMC: in memory, as netCDF, and as CSV."""

import sys

import numpy as np
import pytest

import mcmclib as mc
from mcmclib import _arguments
from mcmclib.cli import main


@pytest.fixture
def run(rng):
    variables = {"k": rng.integers(9, size=(3, 8)), "b": rng.normal(size=(3, 8, 2, 4))}
    stats = {
        "diverging": np.arange(24).reshape(3, 8) < 5,
        "reached_max_treedepth": np.arange(24).reshape(3, 8) < 2,
        "log_density": rng.normal(size=(3, 8)),
    }
    return mc.Draws(variables, stats)


@pytest.fixture
def netcdf(run, tmp_path):
    for package in ("h5netcdf", "h5py"):
        pytest.importorskip(package, reason="not every ArviZ installs it")
    run.to_arviz().to_netcdf(str(tmp_path / "run.nc"))
    return tmp_path / "run.nc"


def assert_whole(back, run):
    assert back == run and back["k"].dtype == run["k"].dtype
    np.testing.assert_array_equal(back.stats["log_density"], run.stats["log_density"])
    advice = " ".join(back.summary().warnings)
    assert "5 of 24 transitions" in advice and "2 of 24 trajectories" in advice


def test_a_result_in_memory(run):
    result = run.to_arviz()
    back = mc.read_draws(result)
    assert_whole(back, run)
    assert not np.shares_memory(back["b"], result.posterior["b"].values)
    assert mc.read_draws(result.posterior) == run


def test_a_result_in_a_file(run, netcdf, capsys):
    assert_whole(mc.read_draws(netcdf), run)
    assert main(["diagnose", str(netcdf)]) == 1
    assert "3 chains of 8 draws" in capsys.readouterr().out
    # Writing fails if the reader has left the file open.
    run.to_arviz().posterior.to_netcdf(netcdf)
    assert mc.read_draws(netcdf) == run


def test_a_cut_file_is_named(netcdf):
    netcdf.write_bytes(netcdf.read_bytes()[:3000])
    with pytest.raises(ValueError, match=r"run\.nc.*Copy or save it again"):
        mc.read_draws(netcdf)


@pytest.mark.parametrize(
    ("package", "remedy"), [("xarray", "xarray"), ("h5py", "h5netcdf h5py")]
)
def test_a_missing_reader_is_named(write, monkeypatch, capsys, package, remedy):
    monkeypatch.setattr("xarray.backends.list_engines", dict)
    monkeypatch.setitem(sys.modules, "h5netcdf", sys)
    monkeypatch.setitem(sys.modules, package, None)
    assert main(["diagnose", str(write(b"\x89HDF\r\n\x1a\n", "run.nc"))]) == 2
    assert f"pip install {remedy}" in capsys.readouterr().err


@pytest.fixture
def posterior(run):
    import xarray

    axes = ("chain", "draw")
    return xarray.Dataset({"k": (axes, run["k"]), "b": ((*axes, "i", "j"), run["b"])})


def test_classic_netcdf(run, posterior, tmp_path):
    path = tmp_path / "run.nc"
    posterior.to_netcdf(path, engine="scipy")
    assert mc.read_draws(path) == run
    for end in (-100, 100):
        path.write_bytes(path.read_bytes()[:end])
        with pytest.raises(ValueError, match="Copy or save it again"):
            mc.read_draws(path)


def test_axes_are_found_by_name(run, posterior):
    assert mc.read_draws(posterior.transpose("i", "draw", "j", "chain")) == run


def test_what_is_not_a_number_for_each_draw_is_left_out(run, posterior):
    posterior["words"] = posterior["k"].astype(str)
    posterior["mean"] = posterior["k"].mean("draw")
    with pytest.warns(UserWarning, match="is left out"):
        back = mc.read_draws(posterior)
    assert back == run and len(back.notes) == 2


def test_stacked_chains_and_a_prior_are_refused(posterior):
    import xarray

    stacked = posterior.stack(sample=("chain", "draw"))
    for result in (stacked, xarray.DataTree.from_dict({"prior": posterior})):
        with pytest.raises(ValueError, match="no posterior with the axes chain"):
            mc.read_draws(result)


def test_a_result_too_large_for_memory_is_refused(posterior, monkeypatch):
    monkeypatch.setattr(_arguments, "memory_limit", lambda: 100)
    with pytest.raises(ValueError, match=r"GB.*Thin"):
        mc.read_draws(posterior)


def frame(write, *headings):
    cells = ",".join('"' + heading.replace('"', '""') + '"' for heading in headings)
    return write(f"chain,draw,{cells}\n0,0,5,6,1\n")


@pytest.mark.parametrize(
    "headings",
    [
        ("('posterior', 'b[0]')", "('posterior', 'b[1]')"),
        ("('posterior', 'b[0]', 'Choate')", "('posterior', 'b[1]', \"St. Paul's\")"),
        ("('posterior', 'b', 0)", "('posterior', 'b', 1)"),
        ("('b[0]', 'Choate')", "('b[1]', 'Deerfield')"),
    ],
)
def test_headings_of_a_data_frame(write, headings):
    draws = mc.read_draws(frame(write, *headings, "('sample_stats', 'diverging')"))
    assert draws == mc.Draws({"b": [[[5, 6]]]})
    assert draws.stats["diverging"] == 1


def test_other_groups_of_a_data_frame_are_left_out(write):
    path = frame(
        write, "('posterior', 'a')", "('prior', 'a')", "('log_likelihood', 'y')"
    )
    with pytest.warns(UserWarning, match=r"left out \(2 in all"):
        assert mc.read_draws(path) == mc.Draws({"a": [[5]]})


def test_an_empty_stat_is_no_cause_for_doubt(write):
    assert np.isnan(mc.read_draws(write("a,stat:b\n1,\n2,\n")).stats["b"]).all()


def test_real_data_frame(reference):
    path = reference / "awkward-files/arviz-to_dataframe-with-stats.csv"
    draws = mc.read_draws(path)
    assert list(draws) == ["mu", "theta", "tau"] and len(draws.stats) == 16
    assert draws["theta"][0, 1, 2] == 3.13926326548402
    events = path.read_text().count("True")
    assert events > 0
    assert f"{events} of 120 transitions" in " ".join(draws.summary().warnings)
