"""What is built and declared. `scripts/check-install` tries it in new environments."""

import ast
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import ionscape

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LEFTOVERS = (".*", "__pycache__", "*.egg-info", "build", "dist", "ionscape-results")
WITHOUT_QT = """
import sys
for name in ("PyQt5", "PyQt6", "PySide6", "qtpy", "napari", "vispy"):
    sys.modules[name] = None
"""


def python(code, folder, site):
    return subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )


def files_in(folder):
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix() for path in files if not any(p.startswith(".") for p in path.parts)}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder with the source, its sdist, and the wheel that was made from the sdist."""
    folder = tmp_path_factory.mktemp("built")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(*LEFTOVERS))
    shutil.copytree(folder / "source", folder / "building")
    command = [sys.executable, "-m", "build", "--no-isolation", "-o", folder, folder / "building"]
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder


def test_the_wheel_holds_the_whole_package_and_nothing_else(built):
    about = f"ionscape-{ionscape.__version__}.dist-info"
    assert {path.name for path in (built / "site").iterdir()} == {"ionscape", about}
    assert files_in(built / "site" / "ionscape") == files_in(built / "source" / "src" / "ionscape")
    assert (built / "site" / about / "licenses" / "LICENSE").is_file()


def test_the_sdist_holds_the_manual_and_the_tests(built):
    with tarfile.open(next(built.glob("*.tar.gz"))) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    folders = ("benchmarks/", "docs/", "scripts/", "src/", "tests/")
    wanted = {name for name in files_in(built / "source") if name.startswith(folders)}
    assert (wanted | {"CITATION.cff", "LICENSE", "README.md"}) - held == set()


def test_napari_finds_the_wheel_and_its_manifest_is_valid(built, tmp_path):
    listed = python(
        "import npe2\n"
        "manager = npe2.PluginManager.instance(); manager.discover()\n"
        "manifest = manager.get_manifest('ionscape'); manifest.validate_imports()\n"
        "print(manifest._source_file, [w.display_name for w in manifest.contributions.widgets])",
        tmp_path,
        built / "site",
    )
    assert str(built / "site") in listed.stdout and "'Explore'" in listed.stdout, listed.stderr


def test_only_the_window_needs_qt(built, tmp_path):
    """The analysis runs from the checkout, whose kernels are compiled already."""
    start = WITHOUT_QT + "from ionscape.cli import main; "
    analysed = python(start + "main(['hsne', 'sample', '-o', 'out'])", tmp_path, ROOT / "src")
    assert analysed.returncode == 0, analysed.stderr
    assert (tmp_path / "out" / "overview.png").exists()
    window = python(start + "main([])", tmp_path, built / "site")
    assert window.returncode == 2 and "needs Qt" in window.stderr


def imported_by(folder):
    """The distributions that the code in a folder imports, at any depth."""
    modules = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    tops = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    owners = packages_distributions()
    return {canonicalize_name(owners.get(top, [top])[0]) for top in tops - {"ionscape"}}


def test_the_dependencies_are_what_the_code_imports():
    extras = PROJECT["optional-dependencies"]
    declared = PROJECT["dependencies"] + extras["cluster"] + extras["deep"]
    names = {canonicalize_name(Requirement(line).name) for line in declared}
    assert names - {"imagecodecs"} == imported_by(ROOT / "src")  # tifffile imports that one


def test_the_citation_agrees_with_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == PROJECT["version"] == ionscape.__version__
    assert citation["title"] == PROJECT["name"] and citation["license"] == PROJECT["license"]
    assert citation["authors"] == PROJECT["authors"]


def test_help_loads_nothing_heavy(tmp_path):
    code = "import sys, ionscape.cli; print({'numpy', 'numba', 'napari'} & set(sys.modules))"
    assert python(code, tmp_path, ROOT / "src").stdout == "set()\n"
