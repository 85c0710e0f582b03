import csv
import gzip
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import mcmclib as mc
from mcmclib.io import _files
from mcmclib.io._read import read_source

CLEAN = """\
chain,draw,mu,b[1],b[2]
1,1,-0.5,1234.5,0.25
1,2,0.75,2.5,-0.001
2,1,1.5,3.5,7
2,2,2.25,4.5,8
"""
EXPECTED = mc.Draws(
    {
        "mu": [[-0.5, 0.75], [1.5, 2.25]],
        "b": [[[1234.5, 0.25], [2.5, -0.001]], [[3.5, 7], [4.5, 8]]],
    }
)
HEADER, *ROWS = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def table(header, rows):
    return "\n".join([header, *rows, ""])


def with_row_names(heading, names='"1" "2" "3" "4"'):
    rows = [f"{n},{row}" for n, row in zip(names.split(), ROWS, strict=True)]
    return table(heading + HEADER, rows)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in the title": ("Größen\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "padded": CLEAN.replace(",", " , "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "empty columns": table(f",{HEADER},,", [f",{row},," for row in ROWS]),
    "trailing delimiters": table(HEADER, [f"{row}," for row in ROWS]),
    "title": "Pumps, run 3,,,\nSeed,42,,,\n\n" + CLEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "fence": f"```csv\n{CLEAN}```\n",
    "comments": "# made today\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "wrapped heading": CLEAN.replace("chain", '"chain\nid"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("-0.001", "-1.0E-03"),
    "capitals": CLEAN.replace("chain,draw", "Chain,Iteration"),
    "posterior": CLEAN.replace("chain,draw", ".chain,.iteration"),
    "cmdstanpy": CLEAN.replace("chain,draw", "chain__,iter__"),
    "names mangled by R": CLEAN.replace("b[1],b[2]", "b.1.,b.2."),
    "indexed from zero": CLEAN.replace("b[1],b[2]", "b[0],b[1]"),
    "write.csv": with_row_names('"",'),
    "write.table": with_row_names(""),
    "words as row names": with_row_names(",", "a b c d"),
    "row names read back by readr": with_row_names("...1,"),
    "row names read back by pandas": with_row_names("Unnamed: 0,"),
    "row names last": table(HEADER + ",", [f"{r},{i}" for i, r in enumerate(ROWS)]),
    "shuffled rows": table(HEADER, [ROWS[i] for i in (3, 1, 2, 0)]),
    "named chains": table(HEADER, [f"chain:{row}" for row in ROWS]),
    "chains 9 and 10": CLEAN.replace("\n1,", "\n9,").replace("\n2,", "\n10,"),
    "draws_array": ",X1.mu,X2.mu,X1.b.1.,X2.b.1.,X1.b.2.,X2.b.2.\n"
    "1,-0.5,1.5,1234.5,3.5,0.25,7\n2,0.75,2.25,2.5,4.5,-0.001,8\n",
}


@pytest.mark.parametrize("kind", SAME)
def test_files_as_people_save_them(write, kind):
    assert mc.read_draws(write(SAME[kind])) == EXPECTED


REFUSED = {
    "cut in a row": (CLEAN[:-7], r"line 5, column 4 \('b\[1\]'\).*cut short"),
    "cut at a comma": (CLEAN[:-2], r"line 5, column 5 \('b\[2\]'\).*cut short"),
    "unequal chains": (table(HEADER, ROWS[:3]), "line 4, column 'chain'.*chain 2"),
    "text": (CLEAN.replace("0.75", "oops"), r"line 3, column 3 \('mu'\): 'oops'"),
    "text in the first row": (CLEAN.replace("-0.5", "oops"), "line 2, column 3"),
    "error value": ("a,b\n1,2\n#NUM!,3\n", "line 3, column 1"),
    "underscore": (CLEAN.replace("0.75", "1_0"), "line 3, column 3"),
    "extra cell": (CLEAN.replace("0.75", "0,75"), "line 3, column 6"),
    "mixed marks": (EUROPEAN.replace("0,75", "0.75"), "line 3, column 3.*decimal"),
    "ambiguous mark": ("a\tb\n1,234\t5\n", "line 2.*'1,234'.*decimal option"),
    "units": (table(HEADER, ["-,-,(m),(s),(s)", *ROWS]), "line 2, column 2"),
    "two headers": (CLEAN + CLEAN, "line 6, column 2.*header is repeated"),
    "repeated draw": ("iter,a\n1,0.5\n2,0.1\n1,0.7\n", "line 4.*also on line 2"),
    "no chain": (CLEAN.replace("\n2,2", "\n,2"), "line 5, column 'chain'"),
    "same name": ("a,a\n1,2\n", "line 1: 2 columns are named 'a'"),
    "split name": ("M[1;1];M[2;1]\n5;6\n", "line 1.*split at its comma"),
    "unnamed draws": (",a\n0.5,1\n0.25,2\n", "line 2, column 1.*no name"),
    "missing name": ("a,b\n0.5,1,2\n0.25,2,3\n", "line 2, column 3"),
    "row of means": (with_row_names(",", "1 2 3 Mean"), "line 5, column 1.*'Mean'"),
    "long": ("name,value\na,1\na,2\nb,3\nb,4\n", "line 2, column 1.*long to wide"),
    "empty": ("", "is empty"),
    "header alone": (HEADER, "no rows of numbers"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
    "cut gzip": (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "unfinished gzip"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_faults_are_located(write, kind):
    content, message = REFUSED[kind]
    with pytest.raises(ValueError, match=rf"draws\.csv.*{message}"):
        mc.read_draws(write(content))


@pytest.mark.parametrize(
    ("content", "message", "expected"),
    [
        ("a,b\n1,\n2,3\n", "line 2, column 2", {"a": [[1, 2]], "b": [[np.nan, 3]]}),
        ('a\n1\n""\n2\n', "line 3, column 1", {"a": [[1, np.nan, 2]]}),
        ("0.5,1\n2,3\n", "no header", {"x": [[[0.5, 1], [2, 3]]]}),
        ("µ\n1\n".encode("cp1252"), "Windows-1252", {"µ": [[1]]}),
        ("a,model\n1,old\n2,old\n", "'model' holds words", {"a": [[1, 2]]}),
        (",a\n0,5\n1,6\n0,7\n", "start again on line 4", {"a": [[5, 6, 7]]}),
        ("u,v\na,b\n1,2\n", "line 2 is read as the header", {"a": [[1]], "b": [[2]]}),
        (
            "a\n" + "0.12345\n" * 11 + "0.1",
            "cut short",
            {"a": [[0.12345] * 11 + [0.1]]},
        ),
    ],
)
def test_assumptions_are_announced(write, content, message, expected):
    with pytest.warns(UserWarning, match=message):
        draws = mc.read_draws(write(content))
    assert draws == mc.Draws(expected)
    assert message in draws.notes[0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a\n0,5\n-1,25\n3\n", {"a": [[0.5, -1.25, 3]]}),
        ("a\nNA\nInf\n-inf\nTRUE\n", {"a": [[np.nan, np.inf, -np.inf, 1]]}),
        ("X,a\n1,5\n2,6\n3,4\n", {"a": [[5, 6, 4]]}),
        ("X\n1\n3\n2\n", {"X": [[1, 3, 2]]}),
        ("win,draw\n0.5,0.25\n", {"win": [[0.5]], "draw": [[0.25]]}),
        ("b[2],b[5]\n1,2\n", {"b[2]": [[1]], "b[5]": [[2]]}),
        ("b[1,2];b[1,1]\n1;2\n", {"b": [[[[2, 1]]]]}),
        (",0,1\n0,0.5,1.5\n", {"0": [[0.5]], "1": [[1.5]]}),
    ],
)
def test_columns_that_could_be_mistaken(write, content, expected):
    assert mc.read_draws(write(content)) == mc.Draws(expected)


def test_options_settle_ambiguities(write):
    path = write("ř\tb\n1,234\t5\n".encode("cp1250"))
    assert mc.read_draws(path, decimal=",", encoding="cp1250")["ř"] == 1.234
    assert mc.read_draws(path, decimal=".", encoding="cp1250")["ř"] == 1234
    with pytest.raises(ValueError, match="encoding must be"):
        mc.read_draws(path, encoding="klingon")


def test_files_are_joined_by_name_in_natural_order(write, tmp_path):
    write("a,b\n1,2\n", "run9.csv")
    write("b,a\n4,3\n", "run10.csv")
    assert mc.read_draws(tmp_path / "run*.csv")["a"].tolist() == [[1], [3]]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("a[1]\n1\n", r"two.csv, line 2: the chain ends after 1 draws"),
        ("c\n1\n2\n", "has a variable 'a'"),
        ("a[1],a[2]\n1,2\n3,4\n", "has shape"),
    ],
)
def test_files_must_be_alike(write, other, message):
    with pytest.raises(ValueError, match=message):
        mc.read_draws([write("a[1]\n5\n6\n"), write(other, "two.csv")])


def test_copies_of_a_chain_are_noticed(write):
    with pytest.warns(UserWarning, match="same draws"):
        mc.read_draws([write(CLEAN), write(CLEAN, "copy.csv")])
    with pytest.raises(ValueError, match="given twice"):
        mc.read_draws([write(CLEAN)] * 2)


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file"):
        mc.read_draws(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="is a folder"):
        mc.read_draws(tmp_path)
    with pytest.raises(TypeError, match="path"):
        mc.read_draws(3)


def test_size_limit_covers_all_files_and_unpacked_text(write, monkeypatch):
    monkeypatch.setattr(_files, "MAX_BYTES", len(CLEAN))
    assert mc.read_draws(write(CLEAN)) == EXPECTED
    # The second file is not a table: the limit must come before any parsing.
    with pytest.raises(ValueError, match="the limit"):
        mc.read_draws([write("\0", "first.csv"), write(CLEAN)])
    with pytest.raises(ValueError, match="the limit"):
        mc.read_draws(write(gzip.compress(b"1\n" * 1000)))


def test_line_limit(write, monkeypatch):
    monkeypatch.setattr(_files, "MAX_LINES", 5)
    assert mc.read_draws(write(CLEAN)) == EXPECTED
    with pytest.raises(ValueError, match="more than 5 lines"):
        mc.read_draws(write(CLEAN + "\n"))


AWKWARD = ["<b>", "=1+1", "$x", "-a", "@b", "+c", "a;=b", "chain", "lp__", "x.1"]
AWKWARD += ["b[1]", "", " ", "NA", "a\nb", 'a,"b"', "'a'", "stat:a", "#", "e\u0301"]
AWKWARD += ["walker", ".log_weight", "('posterior', 'a')"]


def test_names_stay_text_and_read_back(tmp_path):
    values = {name: [[i, 0.5]] for i, name in enumerate(AWKWARD)}
    path = tmp_path / "names.csv"
    mc.Draws(values, values).to_csv(path)
    heading = path.read_text("utf-8-sig").splitlines()[0]
    for delimiter in ",;":
        cells = next(csv.reader([heading], delimiter=delimiter))
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    back = mc.read_draws(path)
    assert list(back) == list(back.stats) == AWKWARD
    assert back == mc.Draws(values)
    assert "&lt;b&gt;" in back.summary()._repr_html_()


def test_pandas_both_ways(tmp_path, rng):
    draws = mc.Draws({"a": rng.normal(size=(2, 5)), "b": rng.normal(size=(2, 5, 2, 3))})
    path = tmp_path / "run.csv"
    draws.to_csv(path)
    frame = pd.read_csv(path, index_col=[0, 1])
    pd.testing.assert_frame_equal(frame, draws.to_pandas())
    for options in ({}, {"sep": ";", "decimal": ","}, {"encoding": "utf-16"}):
        draws.to_pandas().reset_index().to_csv(path, **options)
        assert mc.read_draws(path) == draws


@given(st.text('01,;.\t\n"ab#[] -', max_size=40))
@example("1\n")
@example('""')
@example('"\n"\n')
def test_any_text_is_read_or_refused_by_name(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(content)
    try:
        assert read_source(path, None, None).draws.draws > 0
    except ValueError as error:
        assert "any.csv" in str(error)
