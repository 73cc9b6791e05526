"""Which pixels touch."""

import numpy as np


def touching_pairs(positions: np.ndarray) -> np.ndarray:
    """Return (2, pairs) row numbers of the pixels that share an edge within a section.

    Sections are left unlinked because they are seldom aligned to a pixel.
    """
    shape = positions.max(axis=0).astype(np.int64) + 2  # a spare row and column: no wrapping
    cells = np.ravel_multi_index(tuple(positions.T), tuple(shape))
    order = np.argsort(cells, kind="stable")
    ordered = cells[order]
    pairs = []
    for offset in (1, shape[2]):
        found = np.minimum(np.searchsorted(ordered, ordered + offset), len(ordered) - 1)
        exists = ordered[found] == ordered + offset
        pairs.append(np.stack([order[exists], order[found[exists]]]))
    return np.concatenate(pairs, axis=1)
