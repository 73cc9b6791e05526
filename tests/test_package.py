"""The project as it is installed and documented."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WITHOUT_QT = """
import sys
for name in ("PyQt5", "PyQt6", "PySide6", "qtpy", "napari", "vispy"):
    sys.modules[name] = None
"""


def python(code, folder, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )


def test_a_wheel_installed_elsewhere_is_a_plugin_and_needs_no_qt(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "src", source / "src", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    install = [
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        site,
        *tmp_path.glob("*.whl"),
    ]
    subprocess.run([sys.executable, *install], check=True, capture_output=True)

    listed = python(
        "import npe2\n"
        "manager = npe2.PluginManager.instance(); manager.discover()\n"
        "manifest = manager.get_manifest('ionscape'); manifest.validate_imports()\n"
        "print(manifest._source_file, [w.display_name for w in manifest.contributions.widgets])",
        tmp_path,
        PYTHONPATH=str(site),
    )
    assert str(site) in listed.stdout and "'Explore'" in listed.stdout, listed.stderr
    analysed = python(
        WITHOUT_QT + "from ionscape.cli import main; main(['hsne', 'sample', '-o', 'out'])",
        tmp_path,
        PYTHONPATH=str(site),
    )
    assert analysed.returncode == 0 and (tmp_path / "out" / "overview.png").exists(), (
        analysed.stderr
    )
    window = python(WITHOUT_QT + "from ionscape.cli import main; main([])", tmp_path)
    assert window.returncode == 2 and "needs Qt" in window.stderr


def test_help_loads_nothing_heavy(tmp_path):
    code = "import sys, ionscape.cli; print({'numpy', 'numba', 'napari'} & set(sys.modules))"
    assert python(code, tmp_path).stdout == "set()\n"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_run_script_analyses_the_sample_where_there_is_no_display(tmp_path):
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    result = subprocess.run(
        ROOT / "scripts" / "run", cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert Path(result.stdout.split()[-1]).is_file()
