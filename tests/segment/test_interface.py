import subprocess
import sys

import numpy as np
import pytest

from ionscape.core import Cancelled, InputError, silent
from ionscape.segment import METHODS, find_method, segment_tissue, segmentation_methods
from ionscape.segment._method import Method, Requirement
from ionscape.segment._run import segment_selection
from ionscape.segment.ions._selection import select


@pytest.fixture
def toys():
    absent = Requirement("a_package_that_is_absent", "pip install it")
    METHODS.append(Method("To.y", "segment.toy_method", "Stripes."))
    METHODS.append(Method("Greyed", "no.such.module", "Needs more.", requires=absent))
    yield
    del METHODS[-2:]


def test_a_method_is_one_file_and_one_line(toys, plain):
    stages = []
    result = segment_tissue(
        plain[0], "TOY", 2, settings={"stripe": "4"}, progress=lambda s, _: stages.append(s)
    )
    stripes = plain[0].positions[:, 2] // 4 % 2
    assert len(set(zip(result.labels, stripes, strict=True))) == 2
    assert np.sum(result.labels == 1) >= np.sum(result.labels == 2)
    assert result.method == "To.y" and result.settings == {"ending": "well", "stripe": 4}
    assert "Drawing stripes" in stages


def test_hints_reach_the_method_and_its_state_is_kept(toys, plain):
    dataset, truth = plain
    selection, hints = select(dataset, 100, silent), {"scribbles": truth}
    result = segment_selection(selection, find_method("toy"), 3, {}, hints=hints)
    assert len(set(zip(result.labels, truth, strict=True))) == 3
    assert list(type(result)._restore(result._stored())._state["weights"]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("toy", {"ending": "refuses"}, "The loss is not a number"),
        ("toy", {"ending": "collapses"}, "all pixels into one region"),
        ("toy", {"ending": "nan"}, "did not give every pixel a label"),
        ("toy", {"ending": "late"}, "must be well or refuses"),
        ("toy", {"stripe": 2.5}, "a whole number from 1 to 10"),
        ("toy", {"stripe": "nan"}, "a whole number from 1 to 10"),
        ("toy", {"strip": 2}, "Its settings are ending, stripe"),
        ("pca_kmeans", {"scale_ions": "perhaps"}, "yes or no"),
        ("greyed", None, "Run: pip install it"),
        ("kmeans", None, "The methods are auto, pca_Kmeans"),
    ],
)
def test_faults_get_a_plain_message(toys, plain, method, settings, message):
    with pytest.raises(InputError, match=message):
        segment_tissue(plain[0], method, 2, settings=settings)


def test_a_missing_requirement_is_listed_with_its_command(toys):
    assert segmentation_methods()["Greyed"].endswith("Run: pip install it")


def test_progress_cancels(plain):
    def progress(stage, done):
        if done > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        segment_tissue(plain[0], "auto", 3, progress=progress)


def test_the_registry_imports_no_method_and_nothing_heavy():
    code = "import sys, ionscape.segment as s; s.segmentation_methods(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "ionscape.segment._registry" in loaded.split()
    assert not {"sklearn", "umap", "dask", "igraph", "torch", "matplotlib"} & set(loaded.split())
    assert "segment.methods" not in loaded and "segment.deep." not in loaded
