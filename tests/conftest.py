import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings
from peers import REAL_DATA

import ionscape

# The tests must not touch the developer's own napari settings or ionscape cache.
_HOME = tempfile.TemporaryDirectory()
os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_CACHE_HOME"] = _HOME.name

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def section():
    return ionscape.sample_section()


@pytest.fixture(scope="session")
def organ():
    return ionscape.sample_organ()


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real data are absent; IONSCAPE_TEST_DATA names their folder")
    return REAL_DATA


@pytest.fixture(autouse=True)
def _default_threads():
    yield
    ionscape.set_threads(None)


@pytest.fixture
def run(capsys):
    """Run the command line; return its exit status, standard output and standard error."""
    from ionscape.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return run
