import subprocess
import sys

import numpy as np
import pytest
from planted import save_npz
from sklearn.metrics import normalized_mutual_info_score as nmi

from ionscape.core import InputError
from ionscape.segment import segment_tissue
from ionscape.segment._scribbles import follow_scribbles

SETTINGS = {"colours": "PCA", "epochs": 60}


def strokes_on(truth, colours):
    """On every eighth pixel of each kind that has a colour."""
    return np.array([0, *colours])[truth] * (np.arange(len(truth)) % 8 == 0)


def test_one_colour_joins_two_regions_and_leaves_the_third(plain):
    dataset, truth = plain
    before, stages = segment_tissue(dataset, "isegMSI", 3, settings=SETTINGS), set()
    strokes = strokes_on(truth, [7, 7, 0])
    strokes[np.flatnonzero(truth == 3)[100]] = 7  # a slip of the brush
    after = follow_scribbles(dataset, before, strokes, progress=lambda s, _: stages.add(s))
    assert after.labels.max() == 2 and nmi(truth == 3, after.labels) > 0.75
    assert "Following the strokes" in stages and "Training the network" not in stages


def test_two_colours_split_a_region_and_erased_strokes_are_forgotten(plain):
    dataset, truth = plain
    before = segment_tissue(dataset, "isegMSI", 2, settings=SETTINGS)
    strokes = strokes_on(truth, [1, 2, 3])
    after = follow_scribbles(dataset, before, dataset.to_image(strokes, 0)[0])
    assert nmi(truth, before.labels) < 0.8 and nmi(truth, after.labels) > 0.9
    assert after.details["scribbles_followed"] > 0.95
    mistaken = follow_scribbles(dataset, before, strokes_on(truth, [1, 1, 2]))
    assert (follow_scribbles(dataset, mistaken, strokes).labels == after.labels).all()


def test_bad_scribbles_get_a_plain_message(plain):
    dataset, truth = plain
    result = segment_tissue(dataset, "isegMSI", 3, settings=SETTINGS | {"epochs": 2})
    for strokes, message in [
        (0 * truth, "No scribble lies"),
        (truth[1:], "a label for each"),
        (-truth, "whole numbers"),
        (truth / 2, "whole numbers"),
        (np.arange(len(truth)), "at most 100 colours"),
    ]:
        with pytest.raises(InputError, match=message):
            follow_scribbles(dataset, result, strokes)
    with pytest.raises(InputError, match="Only isegMSI"):
        follow_scribbles(dataset, segment_tissue(dataset, "SpaGCN", 3), truth)
    with pytest.raises(InputError, match="No scribble lies"):
        segment_tissue(dataset, "isegMSI", 3, settings=SETTINGS | {"scribbles": True})


def test_the_command_follows_a_table_of_strokes_and_never_writes_over_it(plain, tmp_path):
    dataset, truth = plain
    strokes = strokes_on(truth, [1, 1, 0])
    table = np.column_stack([dataset.positions[:, :0:-1], strokes])[strokes > 0]
    file, output = tmp_path / "labels.csv", tmp_path / "out"
    np.savetxt(file, table, "%d", ",", header="x,y,label", comments="")
    command = [sys.executable, "-m", "ionscape", "segment", save_npz(tmp_path / "a.npz", dataset)]
    command += ["--method", "isegmsi", "-k", "3", "--scribbles", file, "--threads", "1"]
    command += ["--set", "colours=PCA", "--set", "epochs=60", "-o"]
    assert subprocess.run([*command, tmp_path]).returncode == 2
    subprocess.run([*command, output], check=True)
    labels = np.loadtxt(output / "labels.csv", int, delimiter=",", skiprows=1)[:, 3]
    assert labels.max() == 2 and nmi(truth == 3, labels) > 0.75
