"""From a move of the lasso to lit tissue, in the real window, and the time to compile.

xvfb-run -a -s "-screen 0 1366x768x24" python benchmarks/window.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import napari
import numpy as np
from generated import profile_spectra, stacked
from qtpy.QtWidgets import QApplication

import ionscape

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import Window, mouse, wait_until


def lasso_times(window):
    """Milliseconds from a mouse move until the layer holds the new map, and until it is drawn."""
    scatter, moments = window.scatter, []
    window.exploration.lit.connect(lambda: moments.append(time.perf_counter()))
    centre = np.array([scatter.width(), scatter.height()]) / 2
    mouse(scatter, "Press", centre)
    times = []
    for angle in np.linspace(0, 2 * np.pi, 120):
        before, count, start = window.exploration.map.selected, len(moments), time.perf_counter()
        mouse(scatter, "Move", centre * (1 + np.array([np.cos(angle), np.sin(angle)])))
        if window.exploration.map.selected is not before and before.any():
            wait_until(lambda count=count: len(moments) > count)
            window.canvas.repaint()
            times.append((moments[count] - start, time.perf_counter() - start))
        QApplication.processEvents()
    mouse(scatter, "Release", (1, 1))
    return 1000 * np.median(times, axis=0), len(times)


def main():
    pixels = 150_000
    dataset = ionscape.from_arrays(
        profile_spectra(pixels, 200), np.arange(200), stacked(pixels, 26)
    )
    window = Window(napari.Viewer())
    window.workspace.open(lambda progress: dataset)
    window.settle()
    window.build()
    for dimensions in (2, 3):
        window.viewer.dims.ndisplay = dimensions
        (in_layer, drawn), moves = lasso_times(window)
        print(
            f"{dimensions}D, median of {moves} moves: layer {in_layer:.0f} ms, drawn {drawn:.0f} ms"
        )
    window.viewer.close()
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "filled"):
            start = time.perf_counter()
            command = [sys.executable, "-m", "ionscape.gui._compile", "map"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            print(f"the sample section, kernel cache {state}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main()
