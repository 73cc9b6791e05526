"""The surfaces of regions, for 3D programs and printers."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    check_memory,
    pixels_of,
    silent,
    staged_file,
)

MESH_SUFFIXES = (".glb", ".ply", ".obj", ".stl")
_FACE_BYTES = 900  # for each side of a pixel that is on the surface


def _memory_needed(dataset: Dataset, masks: Sequence[np.ndarray]) -> int:
    """For the largest region's box, and for the surfaces of all."""
    steps = np.array([dataset.shape[1] * dataset.shape[2], dataset.shape[2], 1])
    largest_box = faces = 0
    for pixels in (mask for mask in masks if mask.any()):
        cells = dataset.cells[pixels]
        faces += 2 * sum(int(np.sum(~np.isin(cells + step, cells))) for step in steps)
        largest_box = max(largest_box, int(np.prod(np.ptp(dataset.positions[pixels], axis=0) + 3)))
    return 4 * largest_box + _FACE_BYTES * faces


def _surface(dataset: Dataset, region: Region, pixels: np.ndarray) -> Any:
    import trimesh
    from skimage.measure import marching_cubes

    cells = dataset.positions[pixels]
    corner = cells.min(axis=0) - 1  # a margin closes the surface
    volume = np.zeros(cells.max(axis=0) - corner + 2, np.float32)
    volume[tuple((cells - corner).T)] = 1
    # Just off a half, so that cells which touch at an edge alone leave no doubt.
    vertices, faces, _, _ = marching_cubes(volume, 0.501, method="lewiner")
    size_z, size_y, size_x = dataset.pixel_size_um
    size_x = size_x or size_y
    sizes = [size_z or size_x, size_y or size_x, size_x] if size_x else [1.0] * 3
    vertices = (vertices + corner + np.array(dataset.origin) / dataset.stride) * sizes
    colour = [*bytes.fromhex(region.colour[1:]), 255]
    mesh = trimesh.Trimesh(vertices[:, ::-1], faces, vertex_colors=colour, process=False)
    if mesh.volume < 0:
        mesh.invert()
    return mesh


def write_surfaces(
    dataset: Dataset,
    regions: Sequence[Region],
    path: str | os.PathLike[str],
    *,
    progress: Progress = silent,
) -> None:
    """Write a closed surface for each region as ``.glb``, ``.ply``, ``.obj`` or ``.stl``.

    Coordinates are x, y, z in micrometres, or in pixels where their size is unknown. Only
    ``.glb`` keeps the names, and ``.stl`` has no colours.
    """
    import trimesh

    suffix = Path(path).suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"End the name of a mesh in {', '.join(MESH_SUFFIXES)}.")
    scene = trimesh.Scene()
    masks = pixels_of(regions, dataset.n_pixels)
    check_memory(_memory_needed(dataset, masks), "Tracing the surfaces", "Save fewer regions.")
    for place, (region, pixels) in enumerate(zip(regions, masks, strict=True)):
        progress("Tracing surfaces", place / len(regions))
        if pixels.any():
            scene.add_geometry(_surface(dataset, region, pixels), geom_name=region.name)
    if scene.is_empty:
        raise InputError("There are no regions with pixels to save.")
    with staged_file(path, dataset.sources) as staged:
        (scene if suffix == ".glb" else scene.to_mesh()).export(staged, file_type=suffix[1:])
