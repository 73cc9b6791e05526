from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from skimage.color import deltaE_ciede2000, rgb2lab

from ionscape.core import region_colour

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def nearest_pair(colours, vision):
    rgb = to_rgba_array(colours)[:, :3]
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    seen = np.clip(linear @ np.transpose(VISIONS[vision]), 0, 1)
    lab = rgb2lab(np.where(seen <= 0.0031308, 12.92 * seen, 1.055 * seen ** (1 / 2.4) - 0.055))
    return min(deltaE_ciede2000(first, second) for first, second in combinations(lab, 2))


@pytest.mark.parametrize("vision", VISIONS)
def test_sixteen_regions_can_be_told_apart(vision):
    assert nearest_pair([region_colour(index) for index in range(16)], vision) > 9


def test_no_default_colour_is_lost_on_the_dark_map():
    rgb = to_rgba_array([region_colour(index) for index in range(60)])[:, :3]
    assert rgb2lab(rgb)[:, 0].min() > 40


def test_the_simulation_confuses_red_and_green():
    pair = ["#d62728", "#2ca02c"]
    assert nearest_pair(pair, "deutan") < 9 < 50 < nearest_pair(pair, "usual")


def test_default_colours_differ():
    assert len({region_colour(index) for index in range(100)}) == 100
