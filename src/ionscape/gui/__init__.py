"""The napari plugin. Importing this package loads no Qt, so that the reader hook stays light."""


def launch(path: str | None) -> None:
    """Open napari with the dock and a file, or the sample organ, until the user closes it."""
    import napari

    from ._launch import open_window

    open_window(path)
    napari.run()
