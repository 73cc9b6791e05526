"""A made-up kidney with a tumour, as one section or as a stack."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ionscape.core import Dataset, PixelSize, random_stream

from ._spectra import measure, profiles, smooth_field

_N_IONS = 200
_PARENTS = {
    "slide": None,
    "cortex": None,
    "medulla": None,
    "inner medulla": "medulla",
    "pelvis": None,
    "tumour": None,
    "necrotic core": "tumour",
    "islets": "cortex",
    "outlier section": "cortex",
}
_ION_YIELD = (0.3, 1.0, 0.75, 0.6, 0.45, 1.2, 0.7, 1.0, 1.0)
_KIND = {name: index for index, name in enumerate(_PARENTS)}


@dataclass(frozen=True, eq=False)
class Sample:
    """Generated data and what was planted in them.

    Attributes
    ----------
    truth : (pixels,) str
        The kind of tissue of each pixel.
    marker_mz
        For each kind, the ions that were raised in it, the strongest first.
    """

    dataset: Dataset
    truth: np.ndarray
    marker_mz: dict[str, np.ndarray]


def sample_section(seed: int = 0) -> Sample:
    """One section: nested regions, rare islets and some slide around the tissue."""
    return _kidney("sample section", (1, 130, 180), (None, 50.0, 50.0), 9, seed)


def sample_organ(seed: int = 0) -> Sample:
    """Fourteen sections of the same organ, one of which was badly prepared."""
    return _kidney("sample organ", (14, 66, 92), (250.0, 100.0, 100.0), 24, seed)


def _anatomy(shape: tuple[int, int, int], islets: int, rng: np.random.Generator) -> np.ndarray:
    depth, height, width = shape
    z = np.linspace(-0.72, 0.72, depth)[:, None, None] if depth > 1 else np.zeros((1, 1, 1))
    y = np.linspace(-1.25, 1.25, height)[:, None] + 0.025 * smooth_field(shape, width / 22, rng)
    x = np.linspace(-1.2, 1.2, width) + 0.02 * smooth_field(shape, width / 22, rng)
    y = y + 0.12 - 0.42 * x**2  # bends the ellipsoid into a bean

    def ball(centre_y: float, centre_x: float, radius_y: float, radius_x: float) -> np.ndarray:
        flat = ((y - centre_y) / radius_y) ** 2 + ((x - centre_x) / radius_x) ** 2
        return np.sqrt(flat + (z / min(1.0, 1.7 * radius_x)) ** 2)

    organ = ball(0, 0, 0.85, 1.0) < 1
    pyramids = 1 + 0.11 * np.cos(9 * np.arctan2(y - 0.55, x))
    kinds = np.where(organ, _KIND["cortex"], _KIND["slide"])
    for name, inside in {
        "medulla": ball(0.2, 0, 0.68, 0.66) < pyramids,
        "inner medulla": ball(0.33, 0, 0.48, 0.4) < pyramids,
        "pelvis": ball(0.66, 0, 0.36, 0.24) < 1,
        "tumour": ball(-0.25, 0.56, 0.42, 0.3) < 1,
        "necrotic core": ball(-0.25, 0.56, 0.21, 0.15) < 1,
    }.items():
        kinds[inside & organ] = _KIND[name]

    in_plane = np.ones((1, 3, 3), bool)
    deep_cortex = np.argwhere(ndimage.binary_erosion(kinds == _KIND["cortex"], in_plane, 3))
    rows, columns = np.ogrid[:height, :width]
    for section, row, column in rng.permutation(deep_cortex)[:islets]:
        spot = np.hypot(rows - row, columns - column) < rng.uniform(1.2, 2.3)
        kinds[section][spot] = _KIND["islets"]
    if depth > 1:
        kinds[depth - 4][organ[depth - 4]] = _KIND["outlier section"]
    return kinds


def _kidney(
    name: str, shape: tuple[int, int, int], pixel_size_um: PixelSize, islets: int, seed: int
) -> Sample:
    rng = random_stream(seed, *shape)
    kinds = _anatomy(shape, islets, rng)
    to_tissue = np.stack([ndimage.distance_transform_edt(plane == 0) for plane in kinds])
    measured = to_tissue < shape[2] / 24  # the operator's outline leaves a margin of slide
    means, markers = profiles(_PARENTS, _N_IONS, rng)
    means *= np.array(_ION_YIELD)[:, np.newaxis]
    mz = np.round(np.linspace(400, 1000, _N_IONS) + rng.uniform(-1.2, 1.2, _N_IONS), 4)
    positions = np.argwhere(measured)
    dataset = Dataset(
        spectra=measure(means, kinds, measured, rng),
        mz=mz,
        positions=(positions - positions.min(axis=0)).astype(np.int32),
        pixel_size_um=pixel_size_um,
        name=name,
    )
    truth = np.array(list(_PARENTS))[kinds[measured]]
    return Sample(dataset, truth, {kind: mz[markers[kind]] for kind in _PARENTS if kind in truth})
