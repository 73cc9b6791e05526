"""Make the picture of docs/rates.md from the generated sample.

xvfb-run -a -s "-screen 0 1366x768x24" python docs/rates_pictures.py
"""

import napari
from screenshots import IMAGES, Window, click

from ionscape.samples import sample_competition

if __name__ == "__main__":
    window = Window(napari.Viewer())
    window.workspace.open_sample(sample_competition)
    window.settle()
    click(window.page("Rates").start.recover_button)
    window.settle()
    window.workspace.show_ion(700)
    window.screenshot(IMAGES / "rates.png")
    window.viewer.close()
