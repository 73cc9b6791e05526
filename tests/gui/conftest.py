import pytest
from driving import Window
from planted import save_npz
from qtpy.QtWidgets import QFileDialog


@pytest.fixture
def window(make_napari_viewer, qtbot):
    from npe2 import PluginManager

    viewer = make_napari_viewer(show=True)
    if "ionscape" not in PluginManager.instance():  # napari's fixtures hide installed plugins
        PluginManager.instance().register("ionscape")
    window = Window(viewer)
    yield window
    window.workspace.jobs.stop()
    vars(window).clear()  # napari checks that nothing holds on to a closed viewer


@pytest.fixture(scope="session")
def section_file(section, tmp_path_factory):
    return save_npz(tmp_path_factory.mktemp("data") / "section.npz", section.dataset)


@pytest.fixture(scope="session")
def organ_file(organ, tmp_path_factory):
    return save_npz(tmp_path_factory.mktemp("data") / "organ.npz", organ.dataset)


@pytest.fixture
def mapped(window, section_file):
    """The window with the sample section and its map."""
    window.open(section_file)
    window.build()
    return window


@pytest.fixture
def choose_file(monkeypatch):
    """Answer the next file dialogs with a path."""

    def choose(path):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))

    return choose
