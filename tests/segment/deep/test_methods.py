"""All twelve, as a user calls them."""

import subprocess
import sys

import numpy as np
import pytest
from segmentation_phantoms import phantom
from sklearn.metrics import normalized_mutual_info_score as nmi

import ionscape
from ionscape.core import Cancelled, Dataset, InputError
from ionscape.segment import deep, segment_tissue

each_method = pytest.mark.parametrize("method", [method.name for method in deep.METHODS])
QUICK = {"dcDeepMSI": 15, "sagMSI": 30, "isegMSI": 60, "conST": 30, "DeepST": 30, "SEDR": 40}


def run(dataset, method, k, epochs, seed=0, progress=lambda *_: None, **settings):
    if method in ("isegMSI", "dcDeepMSI"):
        settings.setdefault("colours", "PCA")  # UMAP takes long to load
    settings |= {"epochs": epochs, "device": "cpu"}
    return segment_tissue(dataset, method, k, settings=settings, seed=seed, progress=progress)


@each_method
def test_it_recovers_planted_patches(plain, method):
    dataset, truth = plain
    result = run(dataset, method, 3, QUICK.get(method, 50))
    assert result.labels.max() == 3 and nmi(truth, result.labels) > 0.72


@each_method
def test_it_repeats_in_a_ragged_volume_with_lone_pixels(method):
    rng = np.random.default_rng(0)
    mask = rng.random((3, 7, 12)) < 0.8
    mask[..., 7:] = False
    mask[0, 0, 11] = mask[2, 6, 11] = True
    positions = np.argwhere(mask).astype(np.int32)
    spectra = rng.normal(size=(len(positions), 4)) + 6 * np.eye(4)[1 * (positions[:, 2] > 3)]
    dataset = Dataset(
        spectra=spectra.astype(np.float32), mz=np.arange(4.0) + 1, positions=positions
    )
    first, again = (run(dataset, method, 4, 3, seed=1, across_sections=True) for _ in range(2))
    assert first.labels.min() == 1 and (first.labels == again.labels).all()
    assert first.details == again.details


@each_method
@pytest.mark.parametrize(("pixels", "ions", "step"), [(6, 2, 1), (12, 1, 1), (9, 30, 7)])
def test_tiny_and_scattered_images_work(method, pixels, ions, step):
    rng, second = np.random.default_rng(1), np.arange(pixels) >= pixels // 2
    spectra = rng.uniform(20, 22, (pixels, ions)) + 60 * np.outer(second, np.arange(ions) % 2 == 0)
    positions = np.outer(np.arange(pixels), [0, 0, step]).astype(np.int32)
    dataset = Dataset(
        spectra=spectra.astype(np.float32), mz=np.arange(ions) + 1.0, positions=positions
    )
    assert set(run(dataset, method, 2, 2).labels) == {1, 2}


@each_method
def test_it_reports_each_epoch_and_cancels(method):
    dataset, shares = ionscape.normalise(phantom(shape=(1, 12, 12), k=2, ions=6)[0]), []

    def progress(stage, done):
        if stage in ("Training the network", "Encoding spectra"):
            shares.append(done)
            if len(shares) == 3:
                raise Cancelled

    with pytest.raises(Cancelled):
        run(dataset, method, 2, 50, progress=progress, schedule="published")
    assert 0 < shares[0] < shares[1] < shares[2] < 1


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("SCAN.IT", {"networks": 2, "hops": 2}),
        ("SpaGCN", {"start": "k-means", "vote": True}),
        ("STAGATE", {"neighbours": 4}),
        ("isegMSI", {"clean_up": False}),
    ],
)
def test_other_settings_recover_them_too(plain, method, settings):
    assert nmi(plain[1], run(plain[0], method, 3, 30, **settings).labels) > 0.7


def test_without_torch_they_are_listed_with_the_command(plain, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert all('pip install ".[deep]"' in method.missing for method in deep.METHODS)
    with pytest.raises(InputError, match="STAGATE needs torch"):
        segment_tissue(plain[0], "stagate", 3)
    code = (
        "import sys, ionscape.segment as s; s.segmentation_methods(); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
