"""Section alignment and whole-slide pictures: ``python benchmarks/registration.py``."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
from peers import REAL_DATA

import ionscape
from ionscape.io import open_picture

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from slides import cube_of, left_over, misfit_px, patchwork, scattered, stain


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def growth():
    sample = patchwork(1, (100, 130), slide=False)
    image, times = cube_of(sample.dataset)[0], []
    for count in (20, 200):
        moves = np.random.default_rng(0).uniform(-1, 1, (count, 3)) * (180, 12, 12)
        stack, origins = scattered([image] * count, sample.dataset.mz, moves, noise=0.5)
        found, seconds = timed(lambda stack=stack: ionscape.align_sections(stack))
        degrees, pixels = (error.max() for error in left_over(found.dataset, origins))
        print(f"{count} sections: {seconds:.1f} s, worst error {degrees:.2f} deg, {pixels:.2f} px")
        times.append(seconds)
    print(f"  ten times the sections take {times[1] / times[0]:.1f} times as long")


def atlas_errors_mm(dataset, atlas):
    """Between voxels above each other, and from the best single affine map of the stack."""
    images = np.stack([dataset.to_image(axis) for axis in atlas.T])
    between = np.nanmedian(np.linalg.norm(np.diff(images, axis=1), axis=0))
    design = np.column_stack([dataset.positions, np.ones(dataset.n_pixels)])
    fitted = design @ np.linalg.lstsq(design[::20], atlas[::20])[0]
    return between, np.median(np.linalg.norm(fitted - atlas, axis=1))


def brain():
    path = REAL_DATA / "brain-sections" / "brain.npz"
    dataset, atlas = ionscape.read(path), np.load(path)["ccf_mm"][:, 1:].astype(float)
    found, seconds = timed(lambda: ionscape.align_sections(dataset))
    print(f"brain, {dataset.shape[0]} sections: {seconds:.1f} s", *found.dataset.warnings)
    for name, own in (("as given", dataset), ("aligned", found.dataset)):
        between, overall = atlas_errors_mm(own, atlas)
        print(f"  {name}: {between:.3f} mm between neighbours, {overall:.3f} mm over the stack")
    moves = np.random.default_rng(0).uniform(-1, 1, (dataset.shape[0], 3)) * (180, 30, 30)
    both = np.concatenate(
        [cube_of(dataset), np.stack([dataset.to_image(a) for a in atlas.T], -1)], -1
    )
    stack, _ = scattered(both, np.arange(5) + 1, moves)
    spectra, atlas = stack.spectra[:, :3], stack.spectra[:, 3:].astype(float)
    stack = ionscape.from_arrays(spectra, dataset.mz, stack.coordinates[:, ::-1])
    for name, own in (
        ("turned at random", stack),
        ("aligned", ionscape.align_sections(stack).dataset),
    ):
        between, overall = atlas_errors_mm(own, atlas)
        print(f"  {name}: {between:.3f} mm between neighbours, {overall:.3f} mm over the stack")


def pictures(folder):
    rng, outcomes = np.random.default_rng(7), {True: [], False: []}
    for seed in range(200, 230):
        sample = patchwork(seed, slide=seed % 2 == 0, grain=rng.choice([5, 8, 14]))
        is_own = seed < 215
        shown = sample if is_own else patchwork(seed + 100, grain=rng.choice([5, 8, 14]))
        rgb, matrix = stain(
            shown, rng.uniform(0, 360), 3, seed % 3 == 0, rng.uniform(0.9, 1.1), seed=seed
        )
        tifffile.imwrite(folder / "s.tif", rgb)
        try:
            found = ionscape.fit_histology(sample.dataset, folder / "s.tif")
            doubt = " (warned)" * ("nearly as well" in found.summary)
            outcomes[is_own].append(f"{misfit_px(sample.dataset, found.matrix, matrix):.1f}{doubt}")
        except ionscape.InputError:
            outcomes[is_own].append("refused")
    print("worst error in pixels, own picture:", ", ".join(outcomes[True]))
    print("another tissue's picture:", ", ".join(outcomes[False]))


def whole_slide(folder):
    import imagecodecs

    tile = imagecodecs.jpeg8_encode(stain(patchwork(1), scale=4)[0][100:356, 100:356].copy())
    with tifffile.TiffWriter(folder / "slide.ome.tif", bigtiff=True) as file:
        for level, side in enumerate((32768, 8192, 2048)):
            place = {"subfiletype": 1} if level else {"subifds": 2}
            tiles = (tile for _ in range((side // 256) ** 2))
            file.write(
                tiles,
                shape=(side, side, 3),
                dtype="u1",
                tile=(256, 256),
                compression="jpeg",
                **place,
            )
    before = psutil.Process().memory_info().rss
    _, ours = timed(lambda: open_picture(folder / "slide.ome.tif"))
    grown_mb = (psutil.Process().memory_info().rss - before) / 1e6
    _, whole = timed(lambda: tifffile.imread(folder / "slide.ome.tif").shape)
    print(
        f"a slide of 32,768 x 32,768: opened in {ours:.2f} s and {grown_mb:.0f} MB; "
        f"read whole in {whole:.1f} s"
    )


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["slide", "growth", "brain", "pictures"]
    with tempfile.TemporaryDirectory() as scratch:
        if "slide" in wanted:
            whole_slide(Path(scratch))
        if "growth" in wanted:
            growth()
        if "brain" in wanted and REAL_DATA.is_dir():
            brain()
        if "pictures" in wanted:
            pictures(Path(scratch))
