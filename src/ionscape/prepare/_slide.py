"""Tell tissue from the slide around it."""

from dataclasses import replace

import numpy as np
import scipy  # its parts load on first use, and normalising needs none

from ionscape.core import (
    Dataset,
    Progress,
    Step,
    counted,
    map_blocks,
    random_stream,
    serial_blas,
    share_of,
    silent,
)

_KINDS = 12
_IONS = 128
_SAMPLED_PIXELS, _SAMPLED_VALUES = 4000, 1 << 25
_FEWEST_PIXELS = 100
_SPECK_PIXELS = 12
_WEAK_TOTAL, _FEW_IONS = 0.6, 0.4  # of the tissue's
_STAGE = "Looking for slide"


def _on_outline(positions: np.ndarray) -> np.ndarray:
    """Which pixels lie on the outer edge of what was measured in their section."""
    outline = np.zeros(len(positions), bool)
    for section in np.unique(positions[:, 0]):
        own = positions[:, 0] == section
        cells = tuple((positions[own, 1:] - positions[own, 1:].min(axis=0)).T)
        measured = np.zeros([axis.max() + 1 for axis in cells], bool)
        measured[cells] = True
        outline[own] = ~scipy.ndimage.binary_erosion(scipy.ndimage.binary_fill_holes(measured))[
            cells
        ]
    return outline


def _without_specks(positions: np.ndarray, is_slide: np.ndarray) -> np.ndarray:
    """Drop specks of tissue on the slide, and then specks of slide in the tissue."""
    cells = tuple((positions - positions.min(axis=0)).T)
    in_plane = np.pad(
        scipy.ndimage.generate_binary_structure(2, 1)[np.newaxis], [(1, 1), (0, 0), (0, 0)]
    )
    for kind in (False, True):
        image = np.zeros([axis.max() + 1 for axis in cells], bool)
        image[cells] = is_slide == kind
        piece = scipy.ndimage.label(image, in_plane)[0][cells]
        is_slide = is_slide ^ ((piece > 0) & (np.bincount(piece)[piece] < _SPECK_PIXELS))
    return is_slide


def _describe(block: np.ndarray, ions: np.ndarray) -> np.ndarray:
    """The shape of each spectrum, and last the logarithm of its total."""
    block = np.maximum(block, 0)
    totals = np.maximum(block.sum(axis=1, keepdims=True), 1e-30)
    return np.hstack([np.sqrt(block[:, ions] / totals), np.log(totals)])


def _k_means(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    distinct = np.unique(points, axis=0)
    if len(distinct) <= _KINDS:
        return distinct
    return scipy.cluster.vq.kmeans(
        points, scipy.cluster.vq.kmeans2(distinct, _KINDS, iter=1, minit="++", seed=rng)[0]
    )[0]


def _effective_ions(spectrum: np.ndarray) -> float:
    shares = spectrum[spectrum > 0] / spectrum[spectrum > 0].sum()
    return float(np.exp(-np.sum(shares * np.log(shares))))


def _slide_kinds(
    kind: np.ndarray, outline: np.ndarray, centres: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """The most kinds, from the commonest on the outline on, that together behave like slide."""
    sizes = np.bincount(kind, minlength=len(centres))
    on_outline = np.bincount(kind[outline], minlength=len(centres))
    enrichment = on_outline / (sizes + 0.02 * len(kind))
    order = np.argsort(
        np.linalg.norm(centres - centres[np.argmax(enrichment)], axis=1), kind="stable"
    )
    for count in range(len(centres) - 1, 0, -1):
        slide, tissue = order[:count], order[count:]
        if not sizes[tissue].any() or not sizes[slide].any():
            continue
        shares = sizes[tissue].sum() / len(kind), on_outline[tissue].sum() / max(outline.sum(), 1)
        typical = np.average(means[tissue], axis=0, weights=sizes[tissue])
        poor = all(
            means[k].sum() < _WEAK_TOTAL * typical.sum()
            or _effective_ions(means[k]) < _FEW_IONS * _effective_ions(typical)
            for k in slide
        )
        # Dim tissue is no slide: each kind lines the outline itself, or is much like what does.
        apart = np.linalg.norm(centres[slide, np.newaxis] - centres[tissue], axis=2).min(axis=1)
        lining = on_outline[slide] / outline.sum() >= sizes[slide] / len(kind)
        gaps = np.linalg.norm(centres[slide, np.newaxis] - centres[slide[lining]], axis=2)
        alike = (gaps.min(axis=1, initial=np.inf) <= apart / 2).all()
        if poor and alike and shares[1] < 0.6 * shares[0] and shares[1] < 0.5:
            return slide
    return order[:0]


def _find_in_sample(dataset: Dataset, rng: np.random.Generator, progress: Progress) -> np.ndarray:
    wanted = min(_SAMPLED_PIXELS, max(_SAMPLED_VALUES // dataset.n_features, 100))
    sample = dataset.spectra[np.sort(rng.permutation(dataset.n_pixels)[:wanted])]
    sample = sample[sample.any(axis=1)]
    if (
        dataset.n_pixels < _FEWEST_PIXELS
        or len(sample) < 2 * _KINDS
        or sample.min() < -0.05 * sample.max()
    ):
        return np.zeros(dataset.n_pixels, bool)
    ions = np.sort(np.argsort(-sample.std(axis=0), kind="stable")[:_IONS])
    points = _describe(sample, ions)
    # Shape and total count alike.
    weights = np.ones(points.shape[1], np.float32)
    weights[-1] = max(np.sqrt(points[:, :-1].var(axis=0).sum()), 1e-3) / max(
        points[:, -1].std(), 0.1
    )
    centres = _k_means(points * weights, rng)
    sampled_kind = scipy.cluster.vq.vq(points * weights, centres)[0]
    centres = centres[np.unique(sampled_kind)]
    means = np.stack(
        [np.maximum(sample[sampled_kind == k], 0).mean(axis=0) for k in np.unique(sampled_kind)]
    )

    def assign(rows: slice) -> np.ndarray:
        block = dataset.spectra[rows]
        return np.where(
            block.any(axis=1),
            scipy.cluster.vq.vq(_describe(block, ions) * weights, centres)[0],
            len(centres),
        )

    kind = np.concatenate(map_blocks(assign, dataset.row_blocks(), progress, _STAGE))
    filled = kind < len(centres)
    outline = _on_outline(dataset.positions[filled])
    slide = _slide_kinds(kind[filled], outline, centres, means)
    if len(slide) == 0:
        return np.zeros(dataset.n_pixels, bool)
    return _without_specks(dataset.positions, np.isin(kind, slide) | ~filled)


def find_tissue(dataset: Dataset, *, seed: int = 0, progress: Progress = silent) -> np.ndarray:
    """A mask that is False on the slide. Where no slide is evident, it is all True.

    Slide is what lines the edge of the measured area, while the rest keeps away from it, and
    has a much weaker total or far fewer ions. Each sample is judged by itself. Give it data
    that are not normalised.
    """
    samples = np.zeros(dataset.n_pixels) if dataset.samples is None else dataset.samples
    names, sample_of = np.unique(samples, return_inverse=True)
    tissue = np.ones(dataset.n_pixels, bool)
    with serial_blas():
        for number in range(len(names)):
            own, part = (
                sample_of == number,
                share_of(progress, number / len(names), (number + 1) / len(names)),
            )
            part(_STAGE, 0.0)
            tissue[own] = ~_find_in_sample(dataset.select(own), random_stream(seed, 8), part)
    return tissue


def keep_tissue(dataset: Dataset, tissue: np.ndarray) -> Dataset:
    """The pixels of the mask alone, with the step recorded. Their coordinates do not change."""
    kept = dataset.select(tissue)
    removed = dataset.n_pixels - kept.n_pixels
    if removed == 0:
        return dataset
    note = f"Left out as slide: {counted(removed, 'pixel')} of {dataset.n_pixels:,}."
    step = Step("remove slide", {"pixels": removed})
    return replace(kept, steps=(*dataset.steps, step), warnings=(*dataset.warnings, note))
