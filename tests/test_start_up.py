"""Heavy libraries wait until they are needed."""

import subprocess
import sys

LATE = {"scipy.signal", "scipy.stats", "sklearn", "matplotlib", "lifelines", "zarr", "torch"}


def test_the_window_starts_without_the_heavy_libraries():
    code = "import sys, ionscape.gui._launch; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ionscape.gui._launch" in loaded and LATE & set(loaded) == set()
