import json
import os
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import mcmclib as mc
from mcmclib import _arguments

RUN = mc.Draws({"x": [[0.5, 1.5]]}, {"accepted": [[True, False]]})


@st.composite
def runs(draw, least):
    size = (draw(st.integers(1, 3)), draw(st.integers(least, 4)))
    shapes = arrays.array_shapes(min_dims=0, max_dims=2, min_side=least, max_side=2)
    dtypes = st.sampled_from(["f8", "f4", "i4", "u1", "?", ">f8"])
    values = arrays.arrays(dtypes, shapes.map(lambda shape: size + shape))
    names = st.text(max_size=5) | st.text("ax1.[]_'\\\" ,", max_size=5)
    return mc.Draws(
        draw(st.dictionaries(names, values, min_size=1, max_size=3)),
        draw(st.dictionaries(names, values, max_size=2)),
        notes=draw(st.lists(st.text(), max_size=2)),
        complete=draw(st.booleans()),
    )


@given(runs(least=0))
def test_a_saved_run_is_restored_bit_for_bit(tmp_path_factory, run):
    path = tmp_path_factory.getbasetemp() / "run.npz"
    run.save(path)
    back = mc.read_draws(path)

    def bits(group):
        return [(n, a.dtype, a.shape, a.tobytes()) for n, a in group.items()]

    assert (bits(back), bits(back.stats)) == (bits(run), bits(run.stats))
    assert (back.notes, back.complete) == (run.notes, run.complete)


@given(runs(least=1))
def test_csv_restores_names_shapes_and_values(tmp_path_factory, run):
    path = tmp_path_factory.getbasetemp() / "run.csv"
    run.to_csv(path)
    back = mc.read_draws(path)
    assert back == run
    assert (list(back), list(back.stats)) == (list(run), list(run.stats))
    for name, values in run.stats.items():
        np.testing.assert_array_equal(back.stats[name], values)


@pytest.mark.parametrize("method", ["save", "to_csv"])
def test_padding_survives(tmp_path, method):
    run = mc.Draws({"k": [[1, 2]], "at": [[[0.5, np.nan], [0.25, 0.75]]]})
    getattr(run, method)(tmp_path / "run")
    assert mc.read_draws(tmp_path / "run") == run


@pytest.mark.parametrize("method", ["save", "to_csv"])
def test_the_log_density_survives_as_a_stat(tmp_path, method):
    run = mc.Draws(RUN, {"log_density": [[-1 / 3, -np.inf]]})
    getattr(run, method)(tmp_path / "run")
    back = mc.read_draws(tmp_path / "run")
    assert back == RUN
    assert back.stats["log_density"].tolist() == [[-1 / 3, -np.inf]]


@pytest.mark.parametrize("method", ["save", "to_csv"])
def test_a_masked_stat_is_not_written_as_data(tmp_path, method):
    run = mc.Draws(RUN)
    run.stats["w"] = np.ma.masked_equal([[1, -99]], -99)
    with pytest.raises(ValueError, match="'w' has masked entries"):
        getattr(run, method)(tmp_path / "run")


def test_saved_runs_join_and_pad_missing_stats(tmp_path):
    RUN.save(tmp_path / "a.npz")
    mc.Draws({"x": [[2.0, 3.0]]}, notes=["odd"], complete=False).save(
        tmp_path / "b.npz"
    )
    both = mc.read_draws(tmp_path / "*.npz")
    assert both["x"].tolist() == [[0.5, 1.5], [2, 3]]
    np.testing.assert_array_equal(both.stats["accepted"], [[1, 0], [np.nan] * 2])
    assert (both.notes, both.complete) == (["odd"], False)


def by_hand(path, version=1, variable=((1.0, 2.0),)):
    """Write the format as docs/files.md describes it."""
    manifest = {"format": "mcmclib.draws", "version": version, "variables": ["x"]}
    manifest |= {"stats": [], "notes": [], "complete": True}
    np.savez(path, manifest=json.dumps(manifest).encode(), variable_0=variable)
    return path


def test_version_one_is_read_and_a_newer_one_is_refused(tmp_path):
    assert mc.read_draws(by_hand(tmp_path / "a.npz"))["x"].tolist() == [[1, 2]]
    with pytest.raises(ValueError, match=r"format version 2.*Upgrade"):
        mc.read_draws(by_hand(tmp_path / "a.npz", version=2))


def test_a_pickle_is_never_loaded(tmp_path):
    path = by_hand(tmp_path / "a.npz", variable=np.array([[{}]], dtype=object))
    with pytest.raises(ValueError, match="allow_pickle"):
        mc.read_draws(path)


def test_other_archives_are_named_as_such(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(ValueError, match="Export a spreadsheet as CSV"):
        mc.read_draws(tmp_path / "book.xlsx")


def test_a_run_too_large_for_memory_is_refused(tmp_path, monkeypatch):
    RUN.save(tmp_path / "a.npz")
    monkeypatch.setattr(_arguments, "memory_limit", lambda: 100)
    with pytest.raises(ValueError, match="memory"):
        mc.read_draws(tmp_path / "a.npz")


def test_damage_never_changes_the_draws(tmp_path):
    path = tmp_path / "a.npz"
    RUN.save(path)
    good = path.read_bytes()
    for i in range(4, len(good), 3):
        for bad in (good[:i], good[:i] + bytes([good[i] ^ 85]) + good[i + 1 :]):
            path.write_bytes(bad)
            try:
                assert mc.read_draws(path) == RUN
            except ValueError as error:
                assert "a.npz" in str(error)


@pytest.mark.parametrize("method", ["save", "to_csv"])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, method):
    def full(_):
        raise OSError("No space left on device")

    path = tmp_path / "run"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        getattr(RUN, method)(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_wrong_destinations(tmp_path):
    with pytest.raises(ValueError, match="to_csv"):
        RUN.save(tmp_path / "run.csv")
    with pytest.raises(FileNotFoundError, match="Create it"):
        RUN.save(tmp_path / "absent" / "run.npz")
    with pytest.raises(ValueError, match="folder"):
        RUN.save(tmp_path)
