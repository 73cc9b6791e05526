import json

import numpy as np
import pytest
from driving import click, drag
from planted import save_npz
from segmentation_phantoms import phantom
from sklearn.metrics import normalized_mutual_info_score as nmi

from ionscape.core import Stored
from ionscape.gui.pages.segment._scribbles import ScribbleRow

pytest.importorskip("torch")


def test_strokes_join_two_regions_and_return_with_the_project(window, tmp_path):
    dataset, truth = phantom(shape=(1, 30, 36), k=3, ions=20, contrast=0.9, noise=0.15)
    window.open(save_npz(tmp_path / "section.npz", dataset))
    page, workspace = window.page("Segment"), window.workspace
    row, model = page.findChild(ScribbleRow), workspace.segment
    assert not row.isVisible()
    page.methods.setCurrentText("isegMSI")
    page.count.setValue(3)
    model.settings["isegMSI"] = {"colours": "PCA", "epochs": 60}
    click(page.run_button)
    window.settle()
    before = model.current.result
    click(row.follow_button)
    assert "No scribble lies on the tissue" in window.message

    click(row.paint_button)
    canvas, positions = window.viewer.window._qt_viewer.canvas.native, dataset.positions
    for kind in (1, 2):
        inside = np.flatnonzero(truth == kind)
        gaps = np.linalg.norm(positions[inside, None] - positions[truth != kind], axis=2).min(1)
        deepest = inside[gaps.argmax()]
        beside = np.linalg.norm(positions - positions[deepest], axis=1).argsort()[:4]
        drag(canvas, [window.on_canvas(pixel) for pixel in beside])
    painted = window.viewer.layers["Scribbles"].data.ravel()[dataset.cells]  # on the tissue
    click(row.follow_button)
    window.screenshot(tmp_path / "followed.png")
    after = model.current.result
    assert after.labels.max() == 2 and nmi(truth == 3, after.labels) > 0.75
    assert len(after.details["epochs"]) == 1  # it did not train from the start
    assert [run.result for run in model.board._runs] == [before, after]
    assert window.main.width() <= 1366

    stored = workspace.results["segment"]
    workspace.set_result("segment", None)  # or opening asks about unsaved work
    window.open(tmp_path / "section.npz")
    assert "Scribbles" not in window.viewer.layers
    workspace.set_result("segment", Stored(json.loads(json.dumps(stored.facts)), stored.arrays))
    window.page("Segment")
    click(row.paint_button)
    layer = window.viewer.layers["Scribbles"]
    assert painted.any() and (layer.data.ravel()[dataset.cells] == painted).all()
    click(row.clear_button)
    window.page("Ions")
    assert not layer.data.any() and not layer.visible and layer.mode == "pan_zoom"
