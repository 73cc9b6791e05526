"""The napari plugin. Importing this package loads no Qt, so that the reader hook stays light."""

import gc


def launch(paths: list[str]) -> None:
    """Open napari with the dock and these files, or the sample organ, until the user closes it."""
    import napari

    from ._launch import open_window

    open_window(paths)
    gc.freeze()  # or each full collection stalls the window for 0.2 s, over objects that stay
    napari.run()
