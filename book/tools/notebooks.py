"""Make the class notebooks: a self-contained `.ipynb` for each page that has code."""

import hashlib
import json
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from book.tools import editions, markup, sources
from book.tools.citations import Bibliography
from book.tools.plain import Translator

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
# No version of ipywidgets is named, as Colab does not support a newer one than its own.
_INSTALL = """\
# On Colab, or wherever else the book's package is missing, install it.
import importlib.util

if importlib.util.find_spec("mcmclib") is None:
    %pip install --quiet "mcmclib @ git+{url}@{branch}" ipywidgets\
"""


def _fold_on_colab(cell: NotebookNode) -> None:
    """Colab ignores JupyterLab's folding, and would show a self-check's answer."""
    if cell.metadata.get("jupyter", {}).get("source_hidden"):
        cell.metadata["cellView"] = "form"
        cell.source = cell.source.replace("# ", "# @title ", 1)


def page_cells(
    root: Path, page: sources.Page, translator: Translator, solutions: bool
) -> list[NotebookNode]:
    """Return the cells of one edition of a page."""
    try:
        cells = list(editions.translated(sources.read(root, page.name), translator))
    except ValueError as error:
        raise ValueError(f"{page.name}.md: {error}") from error
    if page.chapter:
        cells[0].source = cells[0].source.replace("# ", f"# {page.chapter}. ", 1)
    return list(
        (editions.with_solutions if solutions else editions.for_students)(cells)
    )


def convert(
    root: Path, standalone: bool = False, solutions: bool = False
) -> dict[str, str]:
    """Return the text of each page's notebook, by the page's name.

    This is the student's edition, unless `solutions` asks for the other. A
    `standalone` notebook has no links to its neighbours, and installs `mcmclib` if
    it is missing and the repository's address is known.
    """
    labels = markup.labels(root)
    bibliography = Bibliography(root / "book/references.bib")
    repository = sources.settings(root)["repository"]
    pages = sources.contents(root)
    pages = [p for p in pages if sources.code_cells(sources.read(root, p.name))]
    neighbours = set() if standalone else {page.name for page in pages}
    notebooks = {}
    for page in pages:
        translator = Translator(root, page, labels, bibliography, neighbours)
        cells = page_cells(root, page, translator, solutions)
        if standalone and repository["url"]:
            cells.insert(1, new_code_cell(_INSTALL.format(**repository)))
            for cell in cells:
                _fold_on_colab(cell)
        if listed := "".join(
            f"\n- {r}" for r in bibliography.references(translator.cited)
        ):
            cells.append(new_markdown_cell(f"## References\n{listed}"))
        for number, cell in enumerate(cells):
            # Random by default, which would look like an edit.
            cell.id = f"cell-{number}"
        notebook = new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})
        notebooks[page.name] = nbformat.writes(notebook) + "\n"
    return notebooks


def hand_out(notebooks: dict[str, str], folder: Path) -> list[str]:
    """Write the notebooks, sparing any that was edited; list those left out of date."""
    folder.mkdir(parents=True, exist_ok=True)
    ledger = folder / ".handed-out.json"
    try:
        written = dict(json.loads(ledger.read_bytes()))
    except (FileNotFoundError, TypeError, ValueError):
        written = {}
    spared = []
    for name, text in notebooks.items():
        path = folder / f"{Path(name).name}.ipynb"
        new = hashlib.sha256(text.encode()).hexdigest()
        old = hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None
        if old in (None, new, written.get(path.name)):
            if old != new:
                path.write_bytes(text.encode())
            written[path.name] = new
        elif written.get(path.name) != new:
            spared.append(path.name)
    ledger.write_text(json.dumps(written, indent=1), "utf-8")
    return spared
