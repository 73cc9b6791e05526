"""Following docs/extending.md gives a working method and a working format."""

import re
import sys
from pathlib import Path
from types import ModuleType

import h5py
import numpy as np
import pandas as pd
import pytest
from planted import on_grid, tissues
from sklearn.metrics import adjusted_rand_score

import ionscape
from ionscape.io import _formats, arrays
from ionscape.segment import _registry

PAGE = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")


@pytest.fixture
def followed(monkeypatch):
    method, method_line, reader, reader_line = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    for path, code in zip(re.findall(r"as `src/(\S+)\.py`", PAGE), (method, reader), strict=True):
        module = ModuleType(path.replace("/", "."))
        module.__package__ = module.__name__.rpartition(".")[0]
        exec(code, vars(module))
        monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(arrays, "read_cube", module.read_cube, raising=False)
    monkeypatch.setattr(_formats, "FORMATS", _formats.FORMATS | eval(reader_line, vars(_formats)))
    added = eval(method_line, vars(_registry))
    monkeypatch.setattr(_registry, "METHODS", [*_registry.METHODS, added])


def test_the_new_method_segments_the_new_format(followed, run, tmp_path):
    spectra, kind = tissues(600, 12, kinds=3)
    data, path = on_grid(spectra, 30), tmp_path / "a.cube"
    with h5py.File(path, "w") as file:
        file["cube"], file["mz"] = spectra.reshape(20, 30, 12), data.mz
    np.testing.assert_array_equal(ionscape.read(path).spectra, spectra)
    np.testing.assert_array_equal(ionscape.read(path).positions, data.positions)
    options = "--method", "pca_birch", "-k", 3, "--set", "radius=0.8"
    assert run("segment", path, "-o", tmp_path, *options)[0] == 0
    assert adjusted_rand_score(kind, pd.read_csv(tmp_path / "labels.csv")["label"]) > 0.99

    path.write_bytes(b"cut short")
    assert "a.cube is damaged or is not an image cube" in run("info", path)[2]
