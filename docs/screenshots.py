"""Make the pictures of the docs from the generated samples.

xvfb-run -a -s "-screen 0 1366x768x24" python docs/screenshots.py
"""

import sys
import tempfile
from pathlib import Path

import napari
from PIL import Image

import ionscape

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import Window, click
from slides import stain

IMAGES = Path(__file__).parent / "images"


def explored(window, make_sample):
    """Open a sample, build its map and return each landmark's true kind."""
    window.workspace.saving.start_from(None)
    window.workspace.open_sample(make_sample)
    window.settle()
    window.build()
    return make_sample().truth[window.exploration.map.view.pixels]


def main():
    IMAGES.mkdir(exist_ok=True)
    window = Window(napari.Viewer())
    kinds = explored(window, ionscape.sample_section)
    window.lasso(kinds == "medulla")
    window.screenshot(IMAGES / "explore.png")

    for kind in ("tumour", "necrotic core", "islets"):
        window.lasso(kinds == kind)
        window.keep(kind.capitalize())
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(stain(ionscape.sample_section(), 8, 6, margin=0)[0]).save(
            f"{folder}/stain.png"
        )
        window.open(f"{folder}/stain.png")
    window.dock.layers.histology.set_view(1.0, False)
    page = window.page("Regions")
    page.tabs.setCurrentWidget(page.panels["Versus"])
    window.screenshot(IMAGES / "case.png")
    page.tabs.setCurrentIndex(0)

    kinds = explored(window, ionscape.sample_organ)
    for kind in ("tumour", "pelvis", "islets", "inner medulla"):
        window.lasso(kinds == kind)
        window.keep(kind.capitalize())
    click(window.dock.in_3d)
    window.page("Regions")
    window.screenshot(IMAGES / "regions.png")
    window.viewer.close()


if __name__ == "__main__":
    main()
