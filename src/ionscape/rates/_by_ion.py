"""Work that takes one whole ion image at a time, on data of any size."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ionscape.core import Dataset, Progress, Spectra, iter_blocks, map_blocks, share_of, spans
from ionscape.io import Spool, memory_limit

Result = TypeVar("Result")
_BAND_VALUES = 1 << 24
_BAND_VALUES_ON_DISK = 1 << 27  # there a band can cost a pass over the whole file
_TILE_PIXELS = 2048  # turned at once, within the processor's cache
_GROUP_IONS = 16  # a cache line of float32


def _turned(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """``values[order].T``, contiguous."""
    images = np.empty((values.shape[1], len(order)), np.float32)

    def turn(part: slice) -> None:
        images[:, part] = values[order[part]].T

    map_blocks(turn, spans(len(order), _TILE_PIXELS))
    return images


def _band_ions(dataset: Dataset) -> int:
    in_memory = 4 * dataset.n_pixels * dataset.n_features <= memory_limit()
    return max((_BAND_VALUES if in_memory else _BAND_VALUES_ON_DISK) // dataset.n_pixels, 2)


def bytes_by_ion(dataset: Dataset) -> int:
    """For a band of ions as read and as turned, the band before, and the spectra that result."""
    whole = 4 * dataset.n_pixels * dataset.n_features
    bands = min(12 * dataset.n_pixels * _band_ions(dataset), 2 * whole)
    return bands + whole * (whole <= memory_limit())


def each_ion(
    dataset: Dataset,
    order: np.ndarray,
    work: Callable[[int, np.ndarray], Result],
    progress: Progress,
    stage: str,
) -> Iterator[Result]:
    """Call `work` with each column's number and its values in the rows of `order`."""
    for band in spans(dataset.n_features, _band_ions(dataset)):
        part = share_of(progress, band.start / dataset.n_features, band.stop / dataset.n_features)
        images = list(enumerate(_turned(dataset.spectra[:, band], order), band.start))
        yield from iter_blocks(lambda ion: work(*ion), images, part, stage)


def spectra_of(images: Iterator[np.ndarray], order: np.ndarray, shape: tuple[int, int]) -> Spectra:
    """Put ion images of the rows of `order` together, on disk if large. Other rows are empty."""
    pixels, ions = shape
    if 4 * pixels * ions > memory_limit():
        spool, line = Spool(pixels, 0, expected_lines=ions), np.zeros((1, pixels), np.float32)
        for image in images:
            line[0, order] = image
            spool.add(line)
        return spool.finish(lines_are_ions=True)
    spectra, group = np.zeros(shape, np.float32), []
    for done, image in enumerate(images, 1):
        group.append(image)
        if len(group) == _GROUP_IONS or done == ions:
            turned, group = np.stack(group).T, []
            spectra[order, done - turned.shape[1] : done] = turned
    return spectra
