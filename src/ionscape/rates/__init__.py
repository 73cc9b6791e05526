"""Rate recovery: ion images without the imprint of normalisation."""

from ionscape.core import Dataset, Stored


def corrected_dataset(raw: Dataset, stored: Stored) -> Dataset:
    raise NotImplementedError
