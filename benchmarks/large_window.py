"""The window with a large store open, and the time to start.

    xvfb-run -a -s "-screen 0 1366x768x24" python benchmarks/large_window.py [store|volume] [FOLDER]

FOLDER may hold the stores that `scale.py --keep` left.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import napari
import numpy as np
from qtpy.QtCore import QTimer
from scale import make_store
from window import lasso_times

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from driving import Window, around, click, mouse, wait_until

LAUNCH = """
import os, sys
from qtpy.QtWidgets import QApplication
from ionscape.gui._launch import open_window
viewer = open_window([])
while not viewer.layers:
    QApplication.processEvents()
viewer.screenshot(flash=False)
if helper := sys.modules["ionscape.gui._compile"].start_compiling():
    helper.kill()
os._exit(0)
"""


class Stalls:
    """The longest time for which the main thread did not get to its timer."""

    def __init__(self):
        self.timer = QTimer()
        self.timer.timeout.connect(self.tick)
        self.timer.start(5)
        self.last, self.longest = time.perf_counter(), 0.0

    def tick(self):
        self.longest = max(self.longest, time.perf_counter() - self.last)
        self.last = time.perf_counter()

    def time(self, name, action, has_happened):
        start = self.last = time.perf_counter()
        self.longest = 0.0
        action()
        wait_until(has_happened, 600)
        seconds = time.perf_counter() - start
        self.tick()
        print(f"{name:32} {seconds:6.2f} s, longest stall {1000 * self.longest:.0f} ms", flush=True)


def use(path):
    window, stalls = Window(napari.Viewer()), Stalls()
    workspace, exploration, jobs = window.workspace, window.exploration, window.workspace.jobs

    def is_idle():
        return not jobs.is_running()

    def has_stopped():
        return not any(thread.is_alive() for thread in jobs._threads)

    stalls.time("open", lambda: workspace.open_files([str(path)]), is_idle)
    for column in (1000, 5000, 5001):
        mz = workspace.dataset.mz[column]
        stalls.time(f"ion {column}", lambda mz=mz: workspace.show_ion(mz), is_idle)
    window.page("Explore")
    stalls.time("the map", exploration.build, is_idle)
    (in_layer, drawn), moves = lasso_times(window)
    print(f"lasso, median of {moves} moves: layer {in_layer:.0f} ms, drawn {drawn:.0f} ms")
    cloud = exploration.map.groups == 0
    path_around = around(window.scatter.on_screen()[cloud])
    jobs.cancel_all()  # the first lasso's markers
    wait_until(has_stopped)
    mouse(window.scatter, "Press", path_around[0])
    for point in path_around[1:]:
        mouse(window.scatter, "Move", point)
    wait_until(is_idle)
    stalls.time(
        "release to exact light",
        lambda: mouse(window.scatter, "Release", path_around[-1]),
        lambda: exploration.is_lit,
    )
    stalls.time("provisional markers", lambda: None, lambda: exploration.markers is not None)
    stalls.time("exact markers", lambda: None, is_idle)
    stalls.time("keep all", lambda: click(window.explore.keep_all_button), is_idle)
    while exploration.map.view.scale > 0:
        parent = exploration.map
        exploration.select(np.ones(len(parent.view), bool))
        stalls.time(
            "first picture of everything",
            exploration.look_closer,
            lambda parent=parent: (
                exploration.map is not parent and exploration.map.shown is not None
            ),
        )
        size = len(exploration.map.view)
        if size > 400_000:
            break
        stalls.time(f"  {size:,} landmarks settled", lambda: None, lambda: exploration.map.settled)
        stalls.time("  and grouped", lambda: None, is_idle)
    stalls.time(f"cancel, at {size:,} landmarks", jobs.cancel_all, has_stopped)
    exploration.build(seed=1)
    wait_until(lambda: "Reading" in (jobs.status() or [""])[0], 600)
    stalls.time("cancel, while reading", jobs.cancel_all, has_stopped)
    workspace.saving.start_from(None)
    window.viewer.close()


def start_up():
    with tempfile.TemporaryDirectory() as empty:
        for name, arguments, more in (
            ("ionscape --help", ["-m", "ionscape", "--help"], {}),
            (
                "napari alone",
                ["-c", "import napari, os; napari.Viewer().screenshot(); os._exit(0)"],
                {},
            ),
            ("first picture, warm kernels", ["-c", LAUNCH], {}),
            ("first picture, cold kernels", ["-c", LAUNCH], {"NUMBA_CACHE_DIR": empty}),
        ):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, *arguments],
                env=os.environ | more,
                check=True,
                stdout=subprocess.DEVNULL,
            )
            print(f"{name:32} {time.perf_counter() - start:6.2f} s", flush=True)


if __name__ == "__main__":
    start_up()
    with tempfile.TemporaryDirectory() as scratch:
        use(make_store((sys.argv[1:] or ["volume"])[0], (sys.argv[2:] or [scratch])[0]))
