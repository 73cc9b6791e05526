"""nptsne as a peer, and measures of quality that the tests share."""

import contextlib
import os
import sys
from pathlib import Path

import numpy as np
from scipy import sparse

#: Real public data, which are no part of the project.
REAL_DATA = Path(
    os.environ.get("IONSCAPE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data"
)


@contextlib.contextmanager
def native_output_hidden():
    """nptsne logs from C++ whatever it is told."""
    import ctypes

    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


class _Words:
    def __init__(self, path):
        self.rest = np.fromfile(path, "<u4")

    def take(self, count, dtype="<u4"):
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken.view(dtype)

    def vector(self, dtype, width=1):
        return self.take(width * int(self.take(1)[0]), dtype)

    def matrix(self, columns):
        rows = [self.vector("<u4", 2) for _ in range(self.take(1)[0])]
        entries = np.concatenate(rows)
        starts = np.cumsum([0, *(len(row) // 2 for row in rows)])
        values = entries.view("<f4")[1::2].copy()
        return sparse.csr_array((values, entries[::2].astype(int), starts), (len(rows), columns))


def read_hsne(path):
    """A dict for each scale of a .hsne file."""
    words, scales = _Words(path), []
    for number in range(int(words.take(3, "<f4")[2])):
        size = int(words.take(1, "<f4")[0])
        scale = {"T": words.matrix(size)}
        if number:
            for name, dtype in (("pixels", "<u4"), ("below", "<u4"), ("w", "<f4"), ("up", "<i4")):
                scale[name] = words.vector(dtype)
            scale["I"] = words.matrix(size)
        scales.append(scale)
    assert len(words.rest) == 0
    return scales


def recall(spectra, transitions, queries=300, k=90):
    """The share of some pixels' true `k` nearest spectra that are in their scale-0 rows."""
    count = spectra.shape[0]
    asked = np.sort(np.random.default_rng(0).choice(count, queries, replace=False))
    centre = spectra[asked].mean(axis=0, dtype=np.float64)
    questions, distances = spectra[asked] - centre, np.empty((queries, count))
    for start in range(0, count, 2000):
        block = spectra[start : start + 2000] - centre
        distances[:, start : start + 2000] = np.square(block).sum(axis=1) - 2 * questions @ block.T
    distances[np.arange(queries), asked] = np.inf
    # Ties at the k-th distance, as between identical spectra, count as found.
    limits = np.partition(distances, k - 1, axis=1)[:, k - 1]
    rows = np.split(transitions[asked].indices, transitions[asked].indptr[1:-1])
    return np.mean(
        [np.sum(d[row] <= top) / k for d, row, top in zip(distances, rows, limits, strict=True)]
    )


def neighbours_kept(similarities, positions, k=15):
    """The share of each point's `k` strongest links that are among its `k` nearest in a map."""
    from scipy.spatial import KDTree

    strongest = np.argsort(-similarities.toarray(), axis=1)[:, :k]
    nearest = KDTree(positions).query(positions, k + 1)[1]
    return np.mean([len(np.intersect1d(a, b)) / k for a, b in zip(strongest, nearest, strict=True)])
