"""Generated stains and stacks, with the transforms that were planted in them."""

import numpy as np
from scipy import ndimage

import ionscape
from ionscape.samples import Sample


def turn_xy(degrees):
    angle = np.radians(degrees)
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def stain(sample, degrees=0.0, scale=4.0, mirror=False, stretch=1.0, margin=0.15, seed=0, z=0):
    """An H&E-like RGB picture, and the (3, 3) matrix from its (x, y) to the data's."""
    rng = np.random.default_rng(seed)
    kinds, kind_of = np.unique(sample.truth, return_inverse=True)
    plane = sample.dataset.to_image(kind_of, -1)[z]
    stained = np.append(kinds != "slide", False)
    nuclei, cytoplasm = rng.uniform(0.15, 1.0, (2, len(kinds) + 1)) * stained
    linear = turn_xy(degrees) @ np.diag([-stretch if mirror else stretch, 1]) / scale
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * plane.shape[::-1]
    size = np.ptp(corners @ np.linalg.inv(linear).T, axis=0) * (1 + 2 * margin)
    centre = size / 2 + rng.uniform(-0.6, 0.6, 2) * size * margin / (1 + 2 * margin)
    offset = np.array(plane.shape[::-1]) / 2 - linear @ centre
    shape = tuple(size[::-1].astype(int))

    def laid(amounts):
        smooth = ndimage.gaussian_filter(amounts[plane], 0.5)
        return ndimage.affine_transform(smooth, linear[::-1, ::-1], offset[::-1], shape, order=1)

    specks = ndimage.gaussian_filter((rng.random(shape) < 0.25 * laid(nuclei)) * 4.0, 0.7)
    fibres = ndimage.gaussian_filter(rng.normal(size=shape), 3) * 2
    density = specks[..., None] * [0.65, 0.7, 0.29]
    density += (laid(cytoplasm) * (1 + fibres))[..., None] * [0.07, 0.8, 0.2]
    rgb = 245 * np.exp(-np.maximum(density, 0)) + rng.normal(0, 2, (*shape, 3))
    matrix = np.vstack([np.column_stack([linear, offset]), [0, 0, 1]])
    return np.clip(rgb, 0, 255).astype(np.uint8), matrix


def misfit_px(dataset, found, true):
    """The largest distance, in the data's pixels, between two placings of one picture."""
    xy = np.column_stack([dataset.coordinates[:, :0:-1], np.ones(dataset.n_pixels)])
    return np.linalg.norm(xy @ (found @ np.linalg.inv(true)).T - xy, axis=1).max()


def scattered(sections, mz, moves, noise=0.0, seed=0):
    """A stack of (height, width, ions) images, NaN where unmeasured, each turned and shifted.

    Returns it, and the (x, y) from which each of its pixels came.
    """
    rng = np.random.default_rng(seed)
    spectra, coords, origins = [], [], []
    for z, (image, (degrees, dx, dy)) in enumerate(zip(sections, moves, strict=True)):
        size = np.array(image.shape[1::-1])
        reach = int(np.hypot(*size) / 2 + max(abs(dx), abs(dy))) + 2
        grid = np.argwhere(np.ones((2 * reach, 2 * reach))) - reach
        source = (grid - (dx, dy)) @ turn_xy(degrees) + size // 2
        cells = np.rint(source).astype(int)
        inside = np.flatnonzero(((cells >= 0) & (cells < size)).all(axis=1))
        inside = inside[~np.isnan(image[cells[inside, 1], cells[inside, 0], 0])]
        values = image[cells[inside, 1], cells[inside, 0]]
        spectra.append(values * rng.lognormal(0, noise, values.shape).astype(np.float32))
        coords.append(np.column_stack([grid[inside] + 1000, np.full(len(inside), z)]))
        origins.append(source[inside])
    dataset = ionscape.from_arrays(np.concatenate(spectra), mz, np.concatenate(coords))
    return dataset, np.concatenate(origins)


def cube_of(dataset):
    """(z, y, x, ions), NaN where unmeasured."""
    cube = np.full((*dataset.shape, dataset.n_features), np.nan, np.float32)
    cube[tuple(dataset.positions.T)] = dataset.spectra[:]
    return cube


def left_over(aligned, origins, sections=None):
    """Each section's remaining turn in degrees and shift in pixels, from the stack's median."""
    z, xy = aligned.coordinates[:, 0], aligned.coordinates[:, :0:-1] @ [1, 1j]
    true = origins @ [1, 1j]
    masks = [z == section for section in (np.unique(z) if sections is None else sections)]
    turns = np.array([np.vdot(true[m] - true[m].mean(), xy[m] - xy[m].mean()) for m in masks])
    middle = turns[len(turns) // 2]
    angles = np.angle(turns / middle)
    common = middle / abs(middle) * np.exp(1j * np.median(angles))
    shifts = np.array([(xy[m] - common * true[m]).mean() for m in masks])
    shifts -= np.median(shifts.real) + 1j * np.median(shifts.imag)
    return np.abs(np.degrees(angles - np.median(angles))), np.abs(shifts)


def patchwork(seed, shape=(90, 120), kinds=6, slide=True, grain=8):
    """A section of irregular patches; as a sample, with or without measured slide around it."""
    rng = np.random.default_rng(seed)
    fields = ndimage.gaussian_filter(rng.normal(size=(kinds + 1, *shape)), (0, grain, grain))
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    tissue = np.hypot(y, x) + 0.1 * fields[-1] / fields[-1].std() < 0.85
    kind = np.where(tissue, fields[:-1].argmax(axis=0), -1)
    means = np.vstack(
        [rng.lognormal(3, 1, 40) * rng.lognormal(0, 0.5, (kinds, 40)), np.full(40, 3)]
    )
    cells = np.argwhere(tissue | slide)
    own = kind[tuple(cells.T)]
    spectra = rng.poisson(means[own] * rng.lognormal(0, 0.2, (len(own), 1)))
    dataset = ionscape.from_arrays(
        spectra, 400.0 + np.arange(40), cells[:, ::-1] - cells.min(axis=0)[::-1]
    )
    return Sample(dataset, np.where(own < 0, "slide", own.astype(str)), {})
