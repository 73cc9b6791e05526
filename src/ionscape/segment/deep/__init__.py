"""The methods that need torch. This file lists them, and must not import it."""

from .._colours import COLOURS
from .._method import Method, Requirement

_TORCH = Requirement("torch", 'pip install ".[deep]" in the ionscape folder; see its README')

_LINES = (
    ("CCST", "ccst", "A graph network that tells the tissue from a shuffled copy.", None),
    ("conST", "const", "A graph autoencoder, refined by three contrasts.", None),
    ("dcDeepMSI", "dcdeepmsi", "Two image networks that teach each other.", COLOURS),
    ("DeepST", "deepst", "A graph autoencoder on spectra helped by similar neighbours.", None),
    ("GraphST", "graphst", "Rebuilds each spectrum from its surroundings.", None),
    ("isegMSI", "isegmsi", "An image network that can follow your strokes.", COLOURS),
    ("sagMSI", "sagmsi", "Cuts a graph that links only similar neighbours.", None),
    ("SCAN.IT", "scanit", "A small graph network trained against a shuffled copy.", None),
    ("SEDR", "sedr", "A masked graph autoencoder with deep clustering.", None),
    ("SpaceFlow", "spaceflow", "A graph network that keeps distant pixels apart.", None),
    ("SpaGCN", "spagcn", "Sharpens regions of slightly smoothed spectra.", None),
    ("STAGATE", "stagate", "An autoencoder that learns which neighbours to heed.", None),
)
# Kilobytes for each pixel at the peak, from benchmarks/deep_speed.py.
_PIXEL_KB = {
    "ccst": 8, "const": 35, "dcdeepmsi": 7, "deepst": 12, "graphst": 6, "isegmsi": 3,
    "sagmsi": 10, "scanit": 4, "sedr": 11, "spaceflow": 11, "spagcn": 3, "stagate": 17,
}  # fmt: skip
METHODS = [
    Method(
        name,
        f".deep._{module}",
        about,
        spatial=True,
        reduction=reduction,
        requires=_TORCH,
        copies=2,
        pixel_bytes=1000 * _PIXEL_KB[module],
    )
    for name, module, about, reduction in _LINES
]
