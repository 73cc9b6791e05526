import pytest

import ionscape
from ionscape.cohort import analyse_cohort, read_clinical, spatial_tsne
from ionscape.samples._cohort import generated_cohort


@pytest.fixture(scope="session")
def planted():
    """48 patients with small cores."""
    return generated_cohort(48, 12, 0)


@pytest.fixture(scope="session")
def made(planted):
    return spatial_tsne(ionscape.normalise(planted.dataset))


@pytest.fixture(scope="session")
def cohort(planted, made):
    return analyse_cohort(made, read_clinical(planted.clinical))
