"""From a file to its marker ions in three actions: drop, press, draw."""

from driving import click
from driving_views import click_row, column, visible_layers


def test_drop_press_and_draw(window, section, section_file):
    window.look("1a empty")
    window.open(section_file)
    window.look("1b opened")
    click(window.dock.pages["Data"].build_button)
    window.settle()
    window.look("1c map")
    assert window.viewer.layers.selection.active.visible
    window.lasso(section.truth[window.exploration.map.view.pixels] == "tumour")
    window.look("1d markers")
    table = window.explore.markers.table
    best = column(table, "m/z")[0]
    assert table.isVisible() and float(best) in section.marker_mz["tumour"]
    assert visible_layers(window) == ["Total ion count", "Selection"]

    # Each page shows the tissue that it speaks of.
    click_row(table, best)
    ions = window.page("Ions")
    window.look("1e ion")
    window.page("Explore")
    assert visible_layers(window) == [f"m/z {best}", "Selection"]
    window.page("Ions")
    assert visible_layers(window) == [f"m/z {best}"]
    assert ions.shown.text() == f"The image shows m/z {best}."
    for _ in range(2):
        click(ions.add_button)
    assert visible_layers(window) == [f"{best} in green"] and "in colours" in ions.shown.text()


def test_a_real_imzml_goes_from_a_drop_to_its_markers(window, real_data):
    window.open(real_data / "imzml" / "galaxy" / "spatial_DGMM_input.imzML")
    click(window.dock.pages["Data"].build_button)
    window.settle()
    window.lasso(window.exploration.map.groups == 0)
    assert window.explore.markers.table.model().rowCount() == 10
