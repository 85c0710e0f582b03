import hashlib
import json
import re
import shlex
import sys
import tomllib

import nbformat
import pytest
from myst_nb.core.read import read_myst_markdown_notebook
from myst_parser.config.main import MdParserConfig
from packaging.requirements import Requirement

from book.tools import ROOT, notebooks, sources
from book.tools.__main__ import main


def cells(root, name, **options):
    notebook = nbformat.reads(notebooks.convert(root, **options)[name], 4)
    nbformat.validate(notebook)
    return notebook.cells


def test_a_chapter_becomes_plain_markdown(small_book, monkeypatch):
    monkeypatch.delenv("MCMCLIB_SEED", raising=False)
    made = cells(small_book, "book/first")
    opening, figure, caption, source, exercise, working, starter, check, rest = made
    assert opening.source.startswith("# 1. First\n\n> **Theorem 1.1 (Of $x$)**")
    assert r"> $$a + 1 < b + 1. \tag{1.1}$$" in opening.source
    assert figure.source.startswith("# Draw Figure 1.1\n")
    assert "default_rng(8)" in figure.source
    assert (
        figure.metadata.jupyter.source_hidden and check.metadata.jupyter.source_hidden
    )
    assert caption.source == "**Figure 1.1.** As in (1.1)."
    assert "def shown():" in source.source and "hidden" not in source.source
    assert exercise.source == (
        "### Exercise 1.1 (Try it)\n\n★★☆ Moderate\n\nThe question.\n\n"
        "<details><summary><b>Hint</b></summary>\n\nRecall (1.1).\n\n</details>"
    )
    assert working.cell_type == "markdown" and "Your working" in working.source
    assert starter.source == "product = ..." and "jupyter" not in starter.metadata
    assert check.source.startswith("# Run this cell to check your answer\n")
    assert rest.source == "More text."


def test_the_solution_takes_the_place_of_the_starter(small_book):
    made = cells(small_book, "book/first", solutions=True)
    _, solution, answer, self_check, _, check, rest, last = made[4:]
    assert solution.source == "#### Solution 1.1\n\nThe answer."
    assert answer.source == "product = 71 * 73" and "5183" in self_check.source
    assert check.metadata.jupyter.source_hidden and "with claim" in check.source
    assert (rest.source, last.source) == ("More text.", "assert_claims_hold()")


def test_a_download_is_folded_on_colab_too(small_book, edit):
    edit("_config.yml", 'url: ""', "url: https://github.com/owner/name")
    made = cells(small_book, "book/first", standalone=True)
    (check,) = [cell for cell in made if "5183" in cell.source]
    assert check.metadata.cellView == "form" and check.source.startswith("# @title Run")


def test_installing_leaves_colab_s_packages_alone(small_book, edit):
    edit("_config.yml", 'url: ""', "url: https://github.com/owner/name")
    install = cells(small_book, "book/first", standalone=True)[1].source
    wanted = shlex.split(install.partition("%pip install --quiet")[2])
    ours, *others = map(Requirement, wanted)
    assert (ours.name, ours.extras) == ("mcmclib", set())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    # Notebooks that were downloaded earlier ask for the extra.
    listed = project["dependencies"] + project["optional-dependencies"]["widgets"]
    colab = {"numpy": "2.1.0", "ipython": "7.34.0", "ipywidgets": "7.7.1"}
    needs = [r for r in [*others, *map(Requirement, listed)] if r.name in colab]
    assert {r.name for r in needs} == set(colab)
    assert not [r for r in needs if colab[r.name] not in r.specifier]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (":::{solution-end}\n:::", "", "has no solution-end"),
        ("[starter]", "[answer]", "inside a solution"),
        (":pyobject: shown", ":pyobject: absent", "does not define 'absent'"),
        (":pyobject: shown", ":lines: 1-2", "cannot include"),
    ],
)
def test_a_slip_in_the_source_is_named(small_book, edit, old, new, complaint):
    edit("book/first.md", old, new)
    with pytest.raises(ValueError, match=rf"book/first\.md.*{complaint}"):
        notebooks.convert(small_book)


@pytest.mark.parametrize("name", [page.name for page in sources.contents(ROOT)])
def test_a_page_is_split_as_myst_would_split_it(name, monkeypatch):
    monkeypatch.delenv("MCMCLIB_SEED", raising=False)
    text = (ROOT / f"{name}.md").read_text("utf-8")
    syntax = MdParserConfig(enable_extensions={"colon_fence", "dollarmath"})
    theirs = read_myst_markdown_notebook(text, syntax, add_source_map=True)
    ours = sources.parse(text)
    assert ours.metadata == theirs.metadata
    for a, b in zip(ours.cells, theirs.cells, strict=True):
        assert (a.source.strip(), a.metadata) == (b.source.strip(), b.metadata)


def test_references_are_written_out(small_book):
    opening, *_, references = cells(small_book, "book/second")
    assert opening.source.endswith(
        "See [Theorem 1.1](first.ipynb), (1.1), [Exercise 1.1](first.ipynb), "
        "[First](first.ipynb) and\n"
        "[Chapter 1](first.ipynb); Møller and van Dyk (1999) "
        "(Møller and van Dyk, 1999; A et al., 2001)."
    )
    assert "J. Møller and D. van Dyk. A. P, 1999." in references.source.replace(
        "\xa0", " "
    )
    assert ".ipynb" not in cells(small_book, "book/second", standalone=True)[0].source


def test_only_another_notebook_is_linked(small_book, edit):
    edit("book/index.md", "# A book", "(home)=\n# A book")
    edit("book/first.md", "More text.", "See {prf:ref}`thm-one` and {ref}`home`.")
    last = cells(small_book, "book/first")[-1].source
    assert last.endswith("See Theorem 1.1 and *A book* on the book's site.")


def test_a_folded_explorer_says_what_it_is(small_book, edit):
    edit("book/second.md", "1 + 1", ":tags: [hide-input]\nexplore(draw)")
    folded = cells(small_book, "book/second")[1]
    assert folded.source == "# Run this cell to show the explorer\nexplore(draw)"


@pytest.mark.parametrize("old", ["thm-one", "two,three"])
def test_a_bad_reference_names_its_page(small_book, edit, old):
    edit("book/second.md", old, "nowhere")
    with pytest.raises(ValueError, match=r"book/second\.md.*'nowhere'"):
        notebooks.convert(small_book)


def test_the_seed_setting_reaches_the_notebooks(small_book, monkeypatch):
    monkeypatch.setenv("MCMCLIB_SEED", "3")
    made = cells(small_book, "book/first")
    assert "default_rng([3, 8])" in made[1].source
    assert 'exercise("product", rng=3)' in made[-2].source


def test_handing_out_spares_edits_and_refreshes_the_rest(tmp_path):
    (tmp_path / "own.ipynb").write_text("the student's")
    old = {f"book/{name}": "old" for name in ("edited", "untouched", "deleted", "own")}
    notebooks.hand_out(old, tmp_path)
    (tmp_path / "edited.ipynb").write_text("the student's")
    (tmp_path / "deleted.ipynb").unlink()
    assert notebooks.hand_out(old, tmp_path) == ["own.ipynb"]
    spared = notebooks.hand_out(dict.fromkeys(old, "new"), tmp_path)
    assert spared == ["edited.ipynb", "own.ipynb"]
    assert {path.stem: path.read_text() for path in tmp_path.glob("*.ipynb")} == {
        "edited": "the student's",
        "own": "the student's",
        "untouched": "new",
        "deleted": "new",
    }


def test_a_folder_of_the_first_release_keeps_its_work(tmp_path, monkeypatch):
    """That release wrote one edition, and a ledger of hashes by file name."""
    old = ["07-gibbs.ipynb", "08-metropolis-hastings.ipynb"]
    ledger = dict.fromkeys(old, hashlib.sha256(b"as handed out").hexdigest())
    (tmp_path / ".handed-out.json").write_text(json.dumps(ledger, indent=1))
    (tmp_path / old[0]).write_text("as handed out")
    (tmp_path / "solutions").mkdir()
    theirs = [tmp_path / old[1], tmp_path / "solutions" / old[0], tmp_path / "a.ipynb"]
    for path in theirs:
        path.write_text("the student's")
    monkeypatch.setattr(sys, "argv", ["", "notebooks", "--folder", str(tmp_path)])
    main()
    assert [path.read_text() for path in theirs] == ["the student's"] * 3
    assert "Your working" in (tmp_path / old[0]).read_text("utf-8")
    assert "Solution 8.1" in (tmp_path / "solutions" / old[1]).read_text("utf-8")


@pytest.mark.parametrize("solutions", [False, True])
def test_no_myst_is_left_in_the_real_notebooks(solutions):
    for name, text in notebooks.convert(ROOT, solutions=solutions).items():
        for cell in nbformat.reads(text, 4).cells:
            if cell.cell_type == "markdown":
                myst = r"\{[a-z:-]+\}`|```\{|:::|^[> ]*:\w+:|^\(.*\)=$|\$\$ *\(eq-"
                assert not re.search(myst, cell.source, re.M), f"{name}: {cell.source}"


@pytest.mark.parametrize("name", [p.name for p in sources.contents(ROOT) if p.chapter])
def test_a_chapter_has_one_seed_to_shake_and_checks_its_claims(name, monkeypatch):
    monkeypatch.setenv("MCMCLIB_SEED", "7")
    code = sources.code_cells(sources.read(ROOT, name))
    assert sum(cell.source.count("default_rng([7, ") for cell in code) == 1
    hidden = [cell for cell in code if "remove-cell" in cell.metadata.get("tags", [])]
    assert any("assert" in cell.source for cell in hidden)
