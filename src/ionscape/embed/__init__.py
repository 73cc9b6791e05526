"""From spectra to points, neighbours, communities and t-SNE layouts."""

from ._affinity import transition_matrix
from ._among import nearest_among
from ._communities import communities
from ._neighbours import Neighbours, nearest_neighbours
from ._pca import principal_axes
from ._reduce import Reduced, reduce_spectra
from ._tsne import tsne_layout
from ._undirected import undirected

__all__ = [
    "Neighbours",
    "Reduced",
    "communities",
    "nearest_among",
    "nearest_neighbours",
    "principal_axes",
    "reduce_spectra",
    "transition_matrix",
    "tsne_layout",
    "undirected",
]
