import errno
import json
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slides import cube_of, scattered

import ionscape
from ionscape import InputError, Project, Region, open_project, save_project
from ionscape.core import Stored

FIXTURES = Path(__file__).parent / "fixtures"


def assert_same_data(found, expected):
    for name in ("spectra", "mz", "coordinates", "_input_coordinates", "positions", "samples"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    for name in ("steps", "warnings", "pixel_size_um", "name", "origin"):
        assert getattr(found, name) == getattr(expected, name)


@pytest.fixture
def case(section, regions, histology, tmp_path):
    """A saved project, with its data and picture in folders beside it."""
    folder = tmp_path / "case"
    ionscape.write(section.dataset, folder / "data" / "d.npz")
    picture = replace(histology._picture, path=str(shutil.copy(histology.path, folder)))
    data = ionscape.normalise(ionscape.read(folder / "data" / "d.npz"))
    project = Project(
        dataset=data, regions=regions, histology=[replace(histology, _picture=picture)]
    )
    save_project(project, folder / "p.ionscape")
    return project, folder / "p.ionscape"


def test_everything_comes_back_and_nothing_is_computed_again(case, monkeypatch):
    project, path = case
    hierarchy = ionscape.build_hierarchy(project.dataset, seed=3)
    later = {"a later engine": Stored({"version": 7}, {"names": np.array(["é"])})}
    save_project(replace(project, hierarchy=hierarchy, _kept=later), path)
    assert "spectra.f32" not in zipfile.ZipFile(path).namelist()
    monkeypatch.setattr("ionscape.project._project.normalise", None)
    again = open_project(path)
    assert_same_data(again.dataset, project.dataset)
    for old, new in zip(project.regions, again.regions, strict=True):
        assert (new.name, new.colour, new.note) == (old.name, old.colour, old.note)
        np.testing.assert_array_equal(new.membership, old.membership)
    np.testing.assert_array_equal(again.histology[0].matrix, project.histology[0].matrix)
    views = [own.view().drill(np.arange(60)) for own in (hierarchy, again.hierarchy)]
    np.testing.assert_array_equal(*(view.layout() for view in views))
    np.testing.assert_array_equal(*(view.probability([0, 5]) for view in views))
    save_project(again, path)
    assert open_project(path)._kept["a later engine"].arrays["names"].tolist() == ["é"]
    assert again.warnings == () and again.result("segment") is None


def test_prepared_and_aligned_sections_are_references_and_picked_peaks_are_held(section, tmp_path):
    stack, _ = scattered(
        [cube_of(section.dataset)[0, ::3, ::3]] * 3,
        section.dataset.mz,
        [(0, 0, 0), (9, 0, 0), (50, 2, 2)],
    )
    for z in range(3):
        ionscape.write(stack.select(stack.positions[:, 0] == z), tmp_path / f"s{z}.imzML")
    data = ionscape.read(sorted(tmp_path.glob("*.imzML")), sections=True, thickness_um=20)
    data = ionscape.align_sections(ionscape.leave_out_sections(data, [1])).dataset
    data = ionscape.keep_tissue(data, data.positions[:, 2] > 9)
    peaks = ionscape.measure_peaks(data, ionscape.pick_peaks(data))
    for own, is_held in ((data, False), (ionscape.normalise(peaks, "rms"), True)):
        save_project(Project(dataset=own), tmp_path / "p.ionscape")
        assert ("spectra.f32" in zipfile.ZipFile(tmp_path / "p.ionscape").namelist()) == is_held
        assert_same_data(open_project(tmp_path / "p.ionscape").dataset, own)


def test_spectra_that_a_script_changed_are_held(case):
    project, path = case
    raw = ionscape.read(project.dataset.sources[0])
    doubled = replace(raw, spectra=raw.spectra * 2)
    save_project(Project(dataset=doubled), path)
    assert_same_data(open_project(path).dataset, doubled)


def test_moved_data_are_found_or_asked_for(case, tmp_path):
    project, path = case
    path = path.parent.rename(tmp_path / "moved") / path.name
    assert open_project(path).histology[0].path == path.with_name("stain.png")
    (path.parent / "data").rename(tmp_path / "archive")
    path.with_name("stain.png").unlink()
    with pytest.raises(InputError, match=r"d\.npz.* is no longer at"):
        open_project(path)
    again = open_project(path, data=tmp_path / "archive")
    assert "stain.png has been moved" in again.warnings[0]
    assert again.histology[0]._picture.shape == project.histology[0]._picture.shape
    renamed = (tmp_path / "archive" / "d.npz").rename(tmp_path / "e.npz")
    assert open_project(path, data=renamed).dataset.sources == (str(renamed),)


def test_one_changed_value_is_noticed_and_the_regions_can_be_rescued(case, section):
    project, path = case
    spectra = section.dataset.spectra.copy()
    spectra[4321, 77] += 1
    backwards = replace(
        section.dataset,
        spectra=section.dataset.spectra[::-1],
        positions=section.dataset.positions[::-1],
    )
    for changed, order in ((replace(section.dataset, spectra=spectra), 1), (backwards, -1)):
        ionscape.write(changed, project.dataset.sources[0])
        with pytest.raises(InputError, match="not those that"):
            open_project(path)
        rescued = open_project(path, accept_changes=True)
        np.testing.assert_array_equal(
            rescued.regions[0].membership[::order], project.regions[0].membership
        )


def test_a_newer_project_and_other_files_are_refused(case, tmp_path):
    newer = {"format": "ionscape project", "version": 2, "saved_by": "9.0"}
    with zipfile.ZipFile(tmp_path / "n.ionscape", "w") as archive:
        archive.writestr("project.json", json.dumps(newer))
    with pytest.raises(InputError, match=r"newer ionscape \(9.0\)"):
        open_project(tmp_path / "n.ionscape")
    with pytest.raises(InputError, match="not an ionscape project"):
        open_project(case[0].dataset.sources[0])
    with pytest.raises(InputError, match=r"End the name of a project in \.ionscape"):
        save_project(case[0], case[0].dataset.sources[0])


def test_a_pickled_array_is_never_loaded(case, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    with (
        zipfile.ZipFile(case[1]) as old,
        zipfile.ZipFile(case[1].with_name("t.ionscape"), "w") as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as member:
                np.save(member, np.array([Trap()])) if name == "regions/0.npy" else member.write(
                    old.read(name)
                )
    with pytest.raises(InputError, match="damaged"):
        open_project(case[1].with_name("t.ionscape"))
    assert not (tmp_path / "sprung").exists()


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_damage_gives_the_right_project_or_a_plain_refusal(tmp_path, place, flip, cut):
    data = ionscape.from_arrays(
        np.arange(60).reshape(20, 3), [1, 2, 3], np.argwhere(np.ones((4, 5)))
    )
    save_project(
        Project(dataset=data, regions=[Region("r", np.linspace(0, 1, 20))]), tmp_path / "p.ionscape"
    )
    content = bytearray((tmp_path / "p.ionscape").read_bytes())
    at = int(place * len(content))
    content[at] ^= flip
    (tmp_path / "p.ionscape").write_bytes(content[:at] if cut else content)
    try:
        again = open_project(tmp_path / "p.ionscape")
    except InputError as error:
        assert "p.ionscape" in str(error)
    else:
        assert_same_data(again.dataset, data)
        np.testing.assert_allclose(again.regions[0].membership, np.linspace(0, 1, 20), atol=1e-7)


INTERRUPTED = """
import os, resource, signal, sys, ionscape
def progress(stage, done):
    if sys.argv[2] == "kill" and stage == "Saving the project" and done > 0.6:
        os.kill(os.getpid(), signal.SIGKILL)
project = ionscape.Project(dataset=ionscape.sample_section().dataset)
if sys.argv[2] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
try:
    ionscape.save_project(project, sys.argv[1], progress=progress)
except ionscape.InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a limit on file size")
@pytest.mark.parametrize("how", ["kill", "full"])
def test_the_last_good_save_survives(case, how):
    project, path = case
    before = path.read_bytes()
    ended = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, path, how], capture_output=True, text=True
    )
    if how == "kill":
        assert ended.returncode == -9 and list(path.parent.glob(".ionscape-*/p.ionscape"))
    else:
        assert "could not be written" in ended.stdout and not list(path.parent.glob(".ionscape-*"))
    assert path.read_bytes() == before and len(open_project(path).regions) == len(project.regions)


def test_a_disk_that_is_found_full_only_on_flushing(case, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_project(replace(case[0], regions=()), case[1])
    assert len(open_project(case[1]).regions) == 4
