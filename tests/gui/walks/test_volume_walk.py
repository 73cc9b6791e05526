"""Drill into a volume, keep regions, see them in 3D, export them."""

import numpy as np
import pandas as pd
import tifffile
from driving import LEFT, NO_BUTTON, around, choose, click, drag, mouse, wait_until
from planted import dice
from qtpy.QtCore import QPoint
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QToolTip


def test_drop_lasso_drill_read_markers_and_export(window, organ, organ_file, choose_file, tmp_path):
    window.open(organ_file)
    data = window.page("Data")
    assert data.pixels.text().startswith(f"{organ.dataset.n_pixels:,}")
    frames = []
    window.exploration.moved.connect(lambda: frames.append(window.exploration.map.positions))
    click(data.build_button)
    window.settle()
    assert window.explore.isVisible() and len(frames) > 1
    overview, layers, cells = window.exploration.map, window.viewer.layers, organ.dataset.cells

    def landmarks_of(kind):
        return organ.truth[window.exploration.map.view.pixels] == kind

    # The tissue lights up before the button is released.
    window.dock.layers.show_section(1)
    path = around(window.scatter.on_screen()[landmarks_of("tumour")])
    drag(window.scatter, path, release=False)
    window.settle()
    assert dice(layers["Selection"].data.ravel()[cells] > 0.5, organ.truth == "tumour") > 0.95
    assert layers["Selection"].visible and window.exploration.markers is None
    mouse(window.scatter, "Release", path[-1])
    window.settle()
    assert layers["Selection"].data[1].max() < 0.5
    assert layers["Selection"].data[window.dock.layers.section].max() > 0.5
    window.keep("Tumour")
    window.look("2a kept")

    window.lasso(landmarks_of("islets"))
    click(window.explore.closer_button)
    window.settle()
    assert window.exploration.map.view.scale == 1 and landmarks_of("islets").all()
    window.lasso(landmarks_of("islets"))
    window.look("2b closer")
    table = window.explore.markers.table
    first = table.model().index(0, 0)
    assert float(first.data()) in organ.marker_mz["islets"]
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(first).center())
    window.settle()
    ion = layers[f"m/z {first.data()}"]
    assert ion.visible and np.corrcoef(ion.data.ravel()[cells], organ.truth == "islets")[0, 1] > 0.9
    window.keep("<b>Islets</b>")

    window.dock.layers.show_section(3)
    click(window.dock.in_3d)
    assert window.viewer.dims.ndisplay == 3
    window.look("2c in 3D")
    click(window.dock.in_3d)
    assert window.dock.layers.section == 3
    positions = overview.positions
    click(window.explore.crumbs.itemAt(0).widget())
    assert window.exploration.map is overview and not window.workspace.jobs.is_running("map")
    window.settle()
    assert overview.positions is positions and (overview.selected == landmarks_of("islets")).all()

    page = window.page("Regions")
    mouse(window.canvas, "Move", window.on_canvas(np.argmax(organ.truth == "islets")), NO_BUTTON)
    wait_until(lambda: "&lt;b&gt;Islets" in QToolTip.text(), 10)
    for entry, name in (("Label", "labels"), ("Pixel", "pixels.csv"), ("Marker", "markers")):
        choose_file(tmp_path / name)
        choose(page.export_button, entry)
        window.settle()
    expected = (organ.truth == "tumour") + 2 * (organ.truth == "islets")
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "labels.ome.tif").ravel()[cells], expected
    )
    np.testing.assert_array_equal(layers["Regions"].data.ravel()[cells], expected)
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "pixels.csv")["label"], expected)
    best = pd.read_csv(tmp_path / "markers.csv").groupby("region").first()["mz"]
    assert best["<b>Islets</b>"] in organ.marker_mz["islets"]
    assert window.message == "Saved markers.csv."
    window.look("2d exported")

    # A region that is chosen comes into view.
    regions = page.editor.list
    assert not (layers["Regions"].data[window.dock.layers.section] == 1).any()
    QTest.mouseClick(regions.viewport(), LEFT, pos=regions.visualItemRect(regions.item(0)).center())
    assert (layers["Regions"].data[window.dock.layers.section] == 1).any()

    # With all the tissue in regions, the inner ones can be uncovered.
    click(window.page("Explore").keep_all_button)
    window.page("Regions")
    click(window.dock.in_3d)
    everything = layers["Regions"].data.copy()
    click(page.alone_button)
    assert set(np.unique(layers["Regions"].data)) == {0, 1}
    tick = regions.visualItemRect(regions.item(1))
    QTest.mouseClick(regions.viewport(), LEFT, pos=QPoint(tick.left() + 10, tick.center().y()))
    np.testing.assert_array_equal(layers["Regions"].data.ravel()[cells], expected)
    window.look("2e uncovered")
    choose_file(tmp_path / "organ.glb")
    choose(page.export_button, "3D surfaces")
    window.settle()
    assert window.message == "Saved organ.glb."
    click(page.editor.tools["erase"])
    np.testing.assert_array_equal(layers["Regions"].data, everything)
    assert page.alone_button.text() == "Only this" and window.viewer.dims.ndisplay == 2
    assert [layer.name for layer in layers] == [ion.name, "Regions", "Selection"]
