import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
from slides import cube_of, left_over, misfit_px, scattered

import ionscape


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_register_aligns_flags_and_leaves_out(run, organ, tmp_path):
    moves = [(25 * z, z, -z) for z in range(14)]
    stack, origins = scattered(cube_of(organ.dataset)[..., ::4], organ.dataset.mz[::4], moves)
    ionscape.write(stack, tmp_path / "stack.npz")
    status, _, notes = run(
        "register", tmp_path / "stack.npz", "-o", tmp_path / "out", "--leave-out", "0"
    )
    assert status == 0 and "Section z = 10: unusual spectra" in notes
    kept, aligned = stack.positions[:, 0] > 0, ionscape.read(tmp_path / "out" / "registered.npz")
    np.testing.assert_array_equal(aligned.spectra, stack.spectra[kept])
    assert np.max(left_over(aligned, origins[kept])) < 1.5
    table = pd.read_csv(tmp_path / "out" / "transforms.csv")
    assert list(table) == ["z", "angle_deg", "dx", "dy"] and table["z"].tolist() == list(
        range(1, 14)
    )
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["outlier_sections"] == [10]
    for arguments in (["--leave-out", "x"], ["--leave-out", "40"]):
        assert run("register", "sample", "-o", tmp_path / "none", *arguments)[0] == 2
    assert not (tmp_path / "none").exists()


def test_from_a_file_to_a_report_and_exports(
    run, section, stained, histology, regions, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    ionscape.write(section.dataset, "d.npz")
    ionscape.write_regions(section.dataset, regions, "q.geojson", histology=histology)
    assert run("hsne", "d.npz", "-o", "a", "-k", 2, "--seed", 5, "--save-project")[0] == 0
    assert (
        run("histology", "a/project.ionscape", stained[0], "-o", "b", "--outlines", "q.geojson")[0]
        == 0
    )
    matrix = np.array(json.loads((tmp_path / "b" / "summary.json").read_text())["matrix"])
    assert misfit_px(section.dataset, matrix, stained[1]) < 1

    assert run("report", "b/project.ionscape", "-o", "r.html")[0] == 0
    page = Page(tmp_path / "r.html")
    assert not {"b", "script", "link"} & page.tags
    assert len(page.links) == 9 and all(link.startswith("data:image/png") for link in page.links)
    assert {text for region in regions for text in (region.name, region.note)} <= set(page.texts)
    assert f"{section.marker_mz['islets'][0]:.4f}" in page.texts
    methods = next(text for text in page.texts if "were analysed with" in text)
    assert all(
        word in methods
        for word in ("seed 5", "total ion count", ionscape.__version__, np.__version__)
    )

    best = section.marker_mz["necrotic core"][0]
    (tmp_path / "list.csv").write_text(f"name,m/z\n=cmd,{best}\n")
    options = [
        "--spectra",
        "imzml",
        "--versus",
        "<b>x</b>",
        "3",
        "--like",
        best,
        "--compounds",
        "list.csv",
    ]
    assert run("export", "b/project.ionscape", "-o", "c", *options)[0] == 0
    assert pd.read_csv("c/compounds.csv")["compound"].tolist() == ["'=cmd"]
    assert pd.read_csv("c/colocalised.csv")["mz"][0] == best
    assert pd.read_csv("c/versus.csv")["mz"][0] in section.marker_mz["necrotic core"]
    assert ionscape.read("c/region-4.imzML").n_pixels == regions[1].membership.sum()
    assert {"regions.geojson", "regions.svg", "probabilities.ome.tif"} <= {
        p.name for p in (tmp_path / "c").iterdir()
    }

    (tmp_path / "d.npz").rename("e.npz")
    for arguments, cause in (
        (["report", "b/project.ionscape", "-o", "n/r.html"], "--data"),
        (["report", "e.npz", "-o", "n/r.html"], "not an ionscape project"),
        (
            [
                "export",
                "b/project.ionscape",
                "-o",
                "n",
                "--data",
                "e.npz",
                "--versus",
                "1",
                "nobody",
            ],
            "They are: 1",
        ),
        (["histology", "e.npz", "q.geojson", "-o", "n"], "not a TIFF"),
        (["histology", "e.npz", stained[0], "-o", "n", "--landmark", "1,2,3,4"], "three pairs"),
    ):
        status, _, message = run(*arguments)
        assert status == 2 and cause in message and not (tmp_path / "n").exists()
