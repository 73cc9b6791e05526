"""The colours of a map's points."""

import numpy as np
from vispy.color import ColorArray, get_colormap

from ionscape.core import region_colour
from ionscape.report import contrast_limits

from ...model import Ion, Map

_UNGROUPED = "#9aa4b2"


def map_colours(current: Map, by: str, ion: Ion | None) -> np.ndarray:
    """(points, 4), by "Region", "Section" or "Ion"."""
    view = current.view
    if by == "Region" or ion is None:
        if current.groups is None:
            return np.broadcast_to(ColorArray(_UNGROUPED).rgba, (len(view), 4))
        palette = [region_colour(index) for index in range(current.groups.max() + 1)]
        return ColorArray(palette).rgba[current.groups]
    if by == "Section":
        dataset = view.hierarchy.dataset
        shade = dataset.positions[view.pixels, 0] / max(dataset.shape[0] - 1, 1)
    else:
        values = view.average(ion.values)
        low, high = contrast_limits(values)
        shade = np.clip((values - low) / (high - low), 0, 1)
    # The darkest of viridis would vanish on the dark canvas.
    return get_colormap("viridis").map((0.12 + 0.88 * shade)[:, np.newaxis])
