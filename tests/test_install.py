"""The package as a student gets it: installed, far from the checkout."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.skipif(
    not os.environ.get("CI"), reason="downloads packages; set CI=true to run it"
)

EVERY_MODULE = """
import importlib, pkgutil, sys, mcmclib
assert mcmclib.__file__.startswith(sys.prefix)
for module in pkgutil.walk_packages(mcmclib.__path__, "mcmclib."):
    importlib.import_module(module.name)
from mcmclib.widgets._replay import Player
assert "customElements.define" in Player({}, "Nothing.").html()
"""


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # This builds the wheel from the source archive, and so checks that too.
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (ROOT / "mcmclib").rglob("*")
    assert packed == {
        path.relative_to(ROOT).as_posix()
        for path in files
        if path.is_file() and "__pycache__" not in path.parts
    }


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_example_runs_with_no_extras(python, wheel, source, tmp_path):
    requirement = wheel if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(python, "-m", "pip", "uninstall", "--yes", "mcmclib", cwd=tmp_path)
    run(python, "-m", "pip", "install", "--no-compile", requirement, cwd=tmp_path)
    assert "sphinx" not in run(python, "-m", "pip", "freeze", cwd=tmp_path).lower()
    example = re.search(
        r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S
    )
    assert "ess_bulk" in run(python, "-I", "-c", example[1], cwd=tmp_path)
    run(python, "-I", "-c", EVERY_MODULE, cwd=tmp_path)
