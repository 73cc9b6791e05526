import numpy as np
from driving import LEFT, RIGHT, click, drag, mouse, scroll
from planted import dice
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

from ionscape.core import region_colour

KEYS = Qt.KeyboardModifier


def test_lassos_add_subtract_and_clear_after_zooming_and_panning(mapped, section):
    current, scatter = mapped.exploration.map, mapped.scatter
    kind = section.truth[current.view.pixels]
    before = scatter.on_screen()
    scroll(scatter, (100, 100), -1)
    drag(scatter, [(50, 50), (60, 55)], RIGHT)
    np.testing.assert_allclose(scatter.on_screen(), (before - 100) / 1.2 + [110, 105], atol=0.01)
    mapped.lasso(kind == "pelvis")
    mapped.lasso(kind == "tumour", KEYS.ShiftModifier)
    assert set(kind[current.selected]) == {"pelvis", "tumour"}
    mapped.lasso(kind == "pelvis", KEYS.ControlModifier)
    np.testing.assert_array_equal(current.selected, kind == "tumour")
    point = scatter.on_screen()[np.argmax(kind == "cortex")]
    for degenerate in ([point], [point - 30, point, point + 30], [(1, 1), (9, 1), (9, 9)]):
        mouse(scatter, "DblClick", point)
        np.testing.assert_array_equal(current.selected, kind == "cortex")
        drag(scatter, degenerate)
        mapped.settle()
        assert not current.selected.any() and not mapped.viewer.layers["Selection"].visible
        assert mapped.explore.markers.table.model().rowCount() == 0
        assert not mapped.explore.closer_button.isEnabled()


def test_picking_tissue_lights_its_landmarks(mapped, section):
    click(mapped.explore.pick_button)
    pelvis = np.flatnonzero(section.truth == "pelvis")
    centre = section.dataset.positions[pelvis].mean(axis=0)
    middle = pelvis[np.argmin(np.abs(section.dataset.positions[pelvis] - centre).sum(axis=1))]
    drag(mapped.canvas, [mapped.on_canvas(middle)])
    QTest.qWait(100)
    mapped.settle()
    current = mapped.exploration.map
    assert set(section.truth[current.view.pixels[current.selected]]) == {"pelvis"}
    mapped.viewer.layers.remove("Picked tissue")
    assert not mapped.explore.pick_button.isChecked()


def test_the_marker_table_sorts_filters_and_the_plot_picks(mapped, section):
    mapped.lasso(section.truth[mapped.exploration.map.view.pixels] == "pelvis")
    panel = mapped.explore.markers

    def column(number):
        model = panel.table.model()
        return [float(model.index(row, number).data()) for row in range(model.rowCount())]

    best = column(0)[0]
    QTest.mouseClick(panel.table.horizontalHeader().viewport(), LEFT, pos=QPoint(20, 8))
    assert column(0) == section.dataset.mz.tolist()
    QTest.keyClicks(panel.search, "500-600,5")
    assert column(0) == [mz for mz in section.dataset.mz if 500 <= mz <= 600.5]
    QTest.keyClicks(panel.search, "x")
    assert column(0) == [] and "No ion passes" in panel.caption.text()
    panel.search.clear()
    panel.least_r.setValue(0.9)
    assert set(column(0)) == set(section.marker_mz["pelvis"])
    drag(panel.plot, [(panel.plot.x_of(best), 40)])
    mapped.settle()
    assert mapped.workspace.ion.mz == best

    mapped.explore.colour_by.setCurrentText("Ion")
    green = mapped.scatter._colours[:, 1]
    assert (
        green[mapped.exploration.map.selected].min() > green[~mapped.exploration.map.selected].max()
    )


def test_automatic_regions_can_be_kept_recounted_and_seen_as_probabilities(mapped, section):
    click(mapped.explore.keep_all_button)
    mapped.settle()
    labels = mapped.viewer.layers["Regions"]
    assert labels.features["index"].tolist() == list(range(1, 9))
    assert dice(labels.data.ravel()[section.dataset.cells] == 8, section.truth == "islets") == 1
    mapped.explore.count.setValue(3)
    mapped.settle()
    assert mapped.explore.keep_all_button.text() == "Keep all 3"

    page = mapped.page("Regions")
    page.editor.list.setCurrentRow(7)
    click(page.probability)
    shown = mapped.viewer.layers["Probability"].data.ravel()[section.dataset.cells]
    np.testing.assert_array_equal(shown, mapped.workspace.regions[7].membership)
    click(page.editor.delete_button)
    assert (
        page.editor.list.count() == labels.data.max() == 7
        and "Probability" not in mapped.viewer.layers
    )


def test_keeping_all_spares_a_named_region_and_follows_the_maps_colours(mapped):
    groups, points = mapped.exploration.map.groups, mapped.scatter.on_screen()
    mouse(mapped.scatter, "DblClick", points[np.argmax(groups == 1)])
    mouse(mapped.scatter, "DblClick", points[np.argmax(groups == 3)], keys=KEYS.ShiftModifier)
    assert set(groups[mapped.exploration.map.selected]) == {1, 3}
    mapped.lasso(groups == 3)
    mapped.keep("Mine")
    for _ in range(2):
        click(mapped.explore.keep_all_button)
        mapped.settle()
    regions = mapped.workspace.regions
    assert [region.colour for region in regions] == [
        region_colour(n) for n in (3, 0, 1, 2, 4, 5, 6, 7)
    ]
    assert len(np.unique(mapped.viewer.layers["Regions"].data)) == 9
