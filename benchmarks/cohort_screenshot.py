"""Make the picture of docs/cohort.md from the generated cohort.

xvfb-run -a -s "-screen 0 1366x768x24" python benchmarks/cohort_screenshot.py
"""

import sys
from pathlib import Path

import napari

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from driving import Window, click  # noqa: E402

from ionscape.gui.pages.cohort._table_dialog import TableDialog  # noqa: E402
from ionscape.samples import sample_cohort  # noqa: E402


def main():
    window = Window(napari.Viewer())
    window.workspace.open_sample(sample_cohort)
    window.settle()
    page = window.page("Cohort")
    click(page.start.map_button)
    window.settle()
    page.model.set_colouring("Cluster")
    page.tabs.setCurrentWidget(page.outcome)
    click(page.outcome.open_button)
    window.settle()
    click(page.findChild(TableDialog).ok_button)
    window.screenshot(ROOT / "docs" / "images" / "cohort.png")
    window.workspace.saving.start_from(None)
    window.viewer.close()


if __name__ == "__main__":
    main()
