import pytest
from driving import Window
from planted import save_npz
from qtpy.QtWidgets import QFileDialog


@pytest.fixture
def new_window(make_napari_viewer, qtbot, caplog):
    """Opens windows. A fault that one of them logs fails the test."""
    from npe2 import PluginManager

    windows = []

    def open_one():
        viewer = make_napari_viewer(show=True)
        if "ionscape" not in PluginManager.instance():  # napari's fixtures hide installed plugins
            PluginManager.instance().register("ionscape")
        windows.append(Window(viewer))
        return windows[-1]

    yield open_one
    for window in windows:
        window.workspace.jobs.stop()
        vars(window).clear()  # napari checks that nothing holds on to a closed viewer
    faults = [own for own in caplog.get_records("call") if own.name == "ionscape" and own.exc_info]
    assert not faults, faults[0].exc_info


@pytest.fixture
def window(new_window):
    return new_window()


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
