"""For check-install: run the installed `ionscape`, and close it once the sample is drawn."""

import runpy
import sys
import time
from pathlib import Path

import napari
from napari.qt import get_qapp
from qtpy import API_NAME
from qtpy.QtCore import QTimer

import ionscape

PATIENCE_SECONDS = 120


def is_drawn(viewer: napari.Viewer) -> bool:
    if not viewer.layers or "ionscape (ionscape)" not in viewer.window.dock_widgets:
        return False
    return bool((viewer.screenshot(flash=False)[..., :3].max(axis=2) > 60).mean() > 0.05)


def main() -> None:
    if not Path(ionscape.__file__).is_relative_to(sys.prefix):
        sys.exit(f"This is not the installed ionscape: {ionscape.__file__}")
    application, deadline = get_qapp(), time.monotonic() + PATIENCE_SECONDS
    layers: list[str] = []

    def look() -> None:
        viewer = napari.current_viewer()
        if viewer is not None and is_drawn(viewer):
            layers.extend(layer.name for layer in viewer.layers)
            timer.stop()
            viewer.close()
        elif time.monotonic() > deadline:
            application.exit()

    timer = QTimer()
    timer.timeout.connect(look)
    timer.start(500)
    sys.argv = [str(Path(sys.executable).with_name("ionscape"))]
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as ending:
        if ending.code:
            raise
    if not layers:
        sys.exit("The window never showed the sample.")
    print(f"The window opened under {API_NAME} and drew: {', '.join(layers)}")


if __name__ == "__main__":
    main()
