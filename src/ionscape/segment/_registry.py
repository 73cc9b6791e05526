"""Every segmentation method, by name. No method's module is imported until it is needed."""

from ionscape.core import InputError

from . import deep
from ._method import Method
from .parts._reductions import PCA, TSNE, UMAP

_FIRST_STAGES = {"pca": PCA, "tsne": TSNE, "umap": UMAP}
_PIXEL_BYTES = {"pca": 1500, "tsne": 6500, "umap": 2000}
_SECOND_STAGES = {
    "Kmeans": (".methods._kmeans", "k-means"),
    "GMM": (".methods._gmm", "a Gaussian mixture"),
    "HC": (".methods._ward", "Ward's hierarchical clustering"),
    "Spectral": (".methods._spectral", "spectral clustering"),
}

METHODS = [
    Method("auto", ".methods._auto", "Coherent regions with sharp borders.", spatial=True),
    *(
        Method(
            f"{first}_{second}",
            module,
            f"{reduction.name}, then {words}.",
            reduction=reduction,
            pixel_bytes=_PIXEL_BYTES[first],
        )
        for first, reduction in _FIRST_STAGES.items()
        for second, (module, words) in _SECOND_STAGES.items()
    ),
    Method(
        "Leiden",
        ".methods._leiden",
        "Connected communities of spectra.",
        reduction=PCA,
        pixel_bytes=4000,
    ),
    Method(
        "Louvain",
        ".methods._louvain",
        "Communities of similar spectra.",
        reduction=PCA,
        pixel_bytes=4000,
    ),
    Method("SSC", ".methods._ssc", "Spatial shrunken centroids; selects ions.", spatial=True),
    Method(
        "DRSC", ".methods._drsc", "A factor model with a smoothness prior.", spatial=True, copies=2
    ),
    Method(
        "Banksy",
        ".methods._banksy",
        "Clusters pixels with their surroundings.",
        spatial=True,
        copies=3,
        pixel_bytes=5500,
    ),
    Method(
        "eLIMS",
        ".methods._elims",
        "The consensus of five UMAP clusterings.",
        copies=2,
        pixel_bytes=3000,
    ),
    *deep.METHODS,
]


def find_method(name: str) -> Method:
    """In any letter case, and with any of . - _ between its parts."""

    def plain(text: str) -> str:
        return "".join(letter for letter in str(text).lower() if letter not in " .-_")

    for method in METHODS:
        if plain(method.name) == plain(name):
            return method
    known = ", ".join(method.name for method in METHODS)
    raise InputError(f"There is no method called {name!r}. The methods are {known}.")


def segmentation_methods() -> dict[str, str]:
    """The name of every method, with a sentence on it and on anything that it still needs."""
    return {method.name: f"{method.about} {method.missing or ''}".strip() for method in METHODS}
