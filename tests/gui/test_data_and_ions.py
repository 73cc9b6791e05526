import numpy as np
import pytest
from driving import NO_BUTTON, click, drag, drop, mouse, scroll, wait_until
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import ionscape
from ionscape.gui._hooks import get_reader


def type_into(field, text):
    field.clear()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def test_ions_by_click_and_by_typing(window, section, section_file):
    window.open(section_file)
    page, dataset, layer = window.page("Ions"), window.workspace.dataset, window.viewer.layers[0]
    mz = section.marker_mz["tumour"][0]
    place = (page.plot.x_of(mz), 100)
    scroll(page.plot, place, 12)
    assert np.ptp(page.plot.span) < 60
    drag(page.plot, [place])
    window.settle()
    values = ionscape.ion_intensity(dataset, mz)
    np.testing.assert_array_equal(layer.data, dataset.to_image(values)[0])
    assert np.isnan(layer.data[0, 0]) and layer.colormap.nan_color[3] == 0
    assert layer.contrast_limits[1] == pytest.approx(np.percentile(values, 99), rel=0.01)
    click(page.clip)
    assert layer.contrast_limits[1] == pytest.approx(values.max())
    click(page.add_button)

    type_into(page.mz, f"{mz + 0.5:.2f}".replace(".", ","))
    window.settle()
    assert f"nearest ion is {mz:.4f}" in window.message
    page.unit.setCurrentText("Da")
    page.tolerance.setValue(9)
    window.settle()
    wide = ionscape.ion_intensity(dataset, round(mz + 0.5, 2), tolerance_da=9)
    np.testing.assert_array_equal(window.workspace.ion.values, wide)
    click(page.add_button)
    assert [(c.colormap.name, c.visible) for c in window.viewer.layers[1:]] == [
        ("green", True),
        ("magenta", True),
    ]
    click(page.clear_button)
    assert len(window.viewer.layers) == 1 and layer.visible
    type_into(page.mz, "<b>lipid")
    assert "as a number" in window.message

    mouse(window.canvas, "Move", window.on_canvas(5000), NO_BUTTON)
    wait_until(lambda: page.plot._mirrored is not None, 10)
    np.testing.assert_array_equal(page.plot._mirrored, dataset.spectra[5000])


def test_pixel_size_reaches_every_layer_and_normalising_keeps_the_regions(mapped):
    click(mapped.explore.keep_all_button)
    page = mapped.page("Data")
    page.width_um.setValue(20)
    assert mapped.workspace.dataset.pixel_size_um == (None, 20, 20)
    page.height_um.setValue(35)
    for layer in mapped.viewer.layers:
        assert tuple(layer.scale) == (35, 20) and str(layer.units[0]) == "micrometer"
    QTest.keyClick(page.normalisation, Qt.Key.Key_Down)
    mapped.settle()
    assert mapped.workspace.dataset.steps[0].settings == {"method": "rms"}
    assert mapped.exploration.map is None and len(mapped.workspace.regions) == 8


def test_every_way_in_opens_the_data(window, organ_file, choose_file, tmp_path):
    (tmp_path / "a.csv").write_text("X,Y,100,200\n3,7,1,2\n4,7,3,4\n")
    choose_file(tmp_path / "a.csv")
    for name, shape, open_it in (
        ("organ.npz", 3, lambda: window.viewer.open(organ_file, plugin="ionscape")),
        ("a.csv", 2, window.page("Data").ask_for_file),
        ("sample organ", 3, lambda: window.viewer.open_sample("ionscape", "organ")),
        ("sample section", 2, lambda: window.viewer.open_sample("ionscape", "section")),
        ("a.csv", 2, lambda: drop(window.dock, tmp_path / "a.csv")),
    ):
        open_it()
        window.settle()
        assert window.workspace.dataset.name == name
        assert [(layer.name, layer.ndim) for layer in window.viewer.layers] == [
            ("Total ion count", shape)
        ]
    assert tuple(window.viewer.layers[0].translate) == (7, 3)


def test_the_reader_leaves_other_files_to_napari(tmp_path, section_file):
    (tmp_path / "points.csv").write_text("index,axis-0,axis-1\n0,1,2\n")
    np.savez(tmp_path / "image.npz", image=np.ones((3, 3)))
    for name in ("points.csv", "image.npz", "missing.npz", "a.tif"):
        assert get_reader(str(tmp_path / name)) is None
    assert get_reader(str(section_file)) is not None


def test_each_page_is_a_dock_of_its_own_on_the_same_data(mapped):
    for title in ("Data", "Ions", "Explore", "Regions"):
        _, dock = mapped.viewer.window.add_plugin_dock_widget("ionscape", title, tabify=True)
        assert list(dock.pages) == [title] and dock.workspace is mapped.workspace
    other = mapped.viewer.window.dock_widgets["Explore (ionscape)"].pages["Explore"]
    assert len(other.scatter.on_screen()) == len(mapped.exploration.map.view)
