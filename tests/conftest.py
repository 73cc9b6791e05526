import os
import tempfile

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from peers import REAL_DATA

import ionscape

# The tests must not touch the developer's own napari settings or ionscape cache.
_HOME = tempfile.TemporaryDirectory()
os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_CACHE_HOME"] = _HOME.name
os.environ["IONSCAPE_AUTOSAVE"] = _HOME.name

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay in one process, and so do all that use the one screen."""
    for item in items:
        folder = item.path.parent.name
        item.add_marker(
            pytest.mark.xdist_group(folder if folder == "gui" else f"{folder}.{item.path.stem}")
        )


@pytest.fixture(scope="session")
def section():
    return ionscape.sample_section()


@pytest.fixture(scope="session")
def organ():
    return ionscape.sample_organ()


@pytest.fixture(scope="session")
def stained(section, tmp_path_factory):
    """A picture of the sample section, turned and mirrored, and its true matrix."""
    from PIL import Image
    from slides import stain

    rgb, matrix = stain(section, 25, 3, mirror=True, stretch=1.05, margin=0.02)
    path = tmp_path_factory.mktemp("pictures") / "stain.png"
    Image.fromarray(rgb).save(path)
    return path, matrix


@pytest.fixture(scope="session")
def histology(section, stained):
    return ionscape.fit_histology(section.dataset, stained[0])


@pytest.fixture(scope="session")
def regions(section):
    """Nested, ring-shaped and scattered, under names that a careless program would misread."""
    kinds = {
        "=1+1": ["tumour", "necrotic core"],
        "<b>x</b>": ["necrotic core"],
        "a/b": ["cortex"],
        "胰岛 $a_{$": ["islets"],
    }
    colours = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7")
    return [
        ionscape.Region(name, np.isin(section.truth, own), colour, f"note on {name}\nsecond line")
        for (name, own), colour in zip(kinds.items(), colours, strict=True)
    ]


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
