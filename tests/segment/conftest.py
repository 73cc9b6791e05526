import pytest
from segmentation_phantoms import phantom

import ionscape


@pytest.fixture(scope="session")
def plain():
    """Three plainly different kinds of tissue on a ragged outline, and the truth."""
    dataset, truth = phantom(shape=(1, 30, 36), k=3, ions=20, contrast=0.9, noise=0.15)
    return ionscape.normalise(dataset), truth
