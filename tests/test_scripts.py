"""`scripts/run`, in a made-up environment, so that nothing is installed."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

RUN = Path(__file__).parents[1] / "scripts" / "run"
CHATTER = "WARNING: a warning of no interest\n" * 200

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="others always have a display")


@pytest.fixture
def run_script(tmp_path):
    """Run it with no display. Its pip says and returns what it is told to."""
    programs = tmp_path / "an environment" / "bin"
    programs.mkdir(parents=True)
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    environment["IONSCAPE_VENV"] = str(programs.parent)

    def run_script(*arguments, pip_says="", pip_status=0):
        for name, body in {
            "pip": "",
            "python": f"echo {shlex.quote(CHATTER + pip_says)} >&2; exit {pip_status}",
            "ionscape": f'exec {shlex.quote(sys.executable)} -m ionscape "$@"',
        }.items():
            (programs / name).write_text(f"#!/bin/sh\n{body}\n")
            (programs / name).chmod(0o755)
        return subprocess.run(
            [RUN, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run_script


def test_with_no_display_the_sample_is_analysed(run_script):
    result = run_script()
    assert result.returncode == 0 and "no interest" not in result.stderr, result.stderr
    assert Path(result.stdout.split("Start with ")[-1].strip()).is_file()


def test_a_failed_installation_says_why_and_is_tried_again(run_script):
    failed = run_script("--version", pip_says="ERROR: the disk is full", pip_status=1)
    assert failed.returncode == 1 and not failed.stdout and "the disk is full" in failed.stderr
    assert len(failed.stderr.splitlines()) < 25
    assert Path(failed.stderr.split(" is in ")[-1].strip()).read_text().startswith(CHATTER)

    mended = run_script("--version", pip_says="ERROR: conflicts.\na needs b<2\nSuccessfully done")
    assert mended.stdout.startswith("ionscape ") and "a needs b<2" in mended.stderr
    again = run_script("--version", pip_status=1)
    assert again.returncode == 0 and not again.stderr
