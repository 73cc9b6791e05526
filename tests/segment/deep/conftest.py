import numpy as np
import pytest

from ionscape.core import set_threads
from ionscape.segment._method import Problem


@pytest.fixture(autouse=True)
def one_thread():
    """torch's threads spin while they wait, which is slow beside other tests."""
    torch = pytest.importorskip("torch")
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    set_threads(1)
    yield
    set_threads(None)
    torch.set_num_threads(before)


@pytest.fixture
def trainer_on():
    """A trainer for the cells of a mask, with random spectra unless some are given."""
    from ionscape.segment.deep._trainer import Trainer

    def make(mask=(9, 11), spectra=None, k=3, reduced=None, **options):
        mask = np.ones(mask, bool) if isinstance(mask, tuple) else mask
        positions = np.argwhere(mask if mask.ndim == 3 else mask[None]).astype(np.int32)
        if spectra is None:
            spectra = np.random.default_rng(0).gamma(2, size=(len(positions), 8))
        spectra = spectra.astype(np.float32)
        problem = Problem(spectra=spectra, positions=positions, k=k, reduced=reduced)
        return Trainer(problem, **options)

    return make
