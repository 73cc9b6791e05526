"""A graph with every link going both ways."""

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, silent, spans

_BLOCK_ROWS = 1 << 16


def undirected(graph: sparse.csr_array, progress: Progress = silent) -> sparse.csr_array:
    """``graph + graph.T``, in steps short enough for Cancel."""
    progress("", 0.0)
    reverse = graph.T.tocsr()
    parts = map_blocks(
        lambda rows: graph[rows] + reverse[rows], spans(graph.shape[0], _BLOCK_ROWS), progress
    )
    return sparse.csr_array(sparse.vstack(parts, "csr"), dtype=np.float32)
