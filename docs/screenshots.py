"""Make the pictures in docs/images from the generated samples, in the real window.

    xvfb-run -a -s "-screen 0 1366x768x24" .venv/bin/python docs/screenshots.py [SCENE...]

The scenes are explore, case, regions, segment, rates, cohort and tutorial; all, if none is named.
"""

import os
import sys
import tempfile
from pathlib import Path

import napari
from napari.settings import get_settings
from PIL import Image

from ionscape import samples

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import Window, click
from driving_views import open_tab
from slides import stain
from tutorial_steps import follow, press

from ionscape.gui.pages.cohort._table_dialog import TableDialog
from ionscape.gui.pages.segment._dialogs import CompareDialog

IMAGES = Path(__file__).parent / "images"
ILLUSTRATED_STEPS = ("data", "map", "marker", "closer", "regions")


def photograph(window, name):
    """With 256 colours, which makes the file a third of the size."""
    path = IMAGES / f"{name}.png"
    window.workspace.tell("")
    window.screenshot(path)
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


def opened(window, make_sample):
    window.workspace.open_sample(make_sample)
    window.settle()


def mapped(window, make_sample):
    """Open a sample, build its map and return each landmark's true kind."""
    opened(window, make_sample)
    window.build()
    return make_sample().truth[window.exploration.map.view.pixels]


def keep(window, kinds, *wanted):
    for kind in wanted:
        window.lasso(kinds == kind)
        window.keep(kind.capitalize())


def explore(window, folder):
    window.lasso(mapped(window, samples.sample_section) == "medulla")
    photograph(window, "explore")


def case(window, folder):
    keep(window, mapped(window, samples.sample_section), "tumour", "necrotic core", "islets")
    Image.fromarray(stain(samples.sample_section(), 8, 6, margin=0)[0]).save(folder / "stain.png")
    window.open(folder / "stain.png")
    window.dock.layers.histology.set_view(1.0, False)
    open_tab(window.page("Regions").tabs, "Versus")
    photograph(window, "case")


def regions(window, folder):
    kinds = mapped(window, samples.sample_organ)
    keep(window, kinds, "tumour", "pelvis", "islets", "inner medulla")
    press(window, "3D view")
    window.page("Regions")
    photograph(window, "regions")


def segment(window, folder):
    opened(window, samples.sample_section)
    page = window.page("Segment")
    page.count.setValue(8)
    click(page.compare_button)
    dialog = page.findChildren(CompareDialog)[-1]
    click(dialog.none_button)
    for method in ("auto", "pca_Kmeans", "pca_GMM", "SSC", "Banksy"):
        click(dialog.boxes[method])
    dialog.accept()
    photograph(window, "segment")


def rates(window, folder):
    opened(window, samples.sample_competition)
    window.page("Rates")
    press(window, "Recover rates")
    window.workspace.show_ion(700)
    photograph(window, "rates")


def cohort(window, folder):
    opened(window, samples.sample_cohort)
    page = window.page("Cohort")
    press(window, "Find subpopulations")
    press(window, "Compare outcomes…")
    click(page.findChild(TableDialog).ok_button)
    photograph(window, "cohort")


def tutorial(window, folder):
    for step in follow(window, folder):
        if step in ILLUSTRATED_STEPS:
            photograph(window, f"tutorial-{step}")


SCENES = {own.__name__: own for own in (explore, case, regions, segment, rates, cohort, tutorial)}


def main(names):
    if not set(names) <= set(SCENES):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        # Neither the developer's napari settings nor their unsaved work may show.
        os.environ["IONSCAPE_AUTOSAVE"] = folder
        get_settings(Path(folder) / "settings.yaml")
        for name in names or SCENES:
            window = Window(napari.Viewer())
            SCENES[name](window, Path(folder))
            window.workspace.saving.start_from(None)  # or closing would ask
            window.viewer.close()


if __name__ == "__main__":
    main(sys.argv[1:])
