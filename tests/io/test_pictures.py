import numpy as np
import pytest
import tifffile
from PIL import Image

from ionscape import InputError
from ionscape.io import open_picture

Y, X = np.mgrid[:96, :128]
RGB = np.dstack([2 * X, 2 * Y, 255 - X]).astype(np.uint8)
WRITERS = {
    "plain.tif": lambda p: tifffile.imwrite(p, RGB),
    "lzw.tif": lambda p: tifffile.imwrite(p, RGB, compression="lzw", rowsperstrip=5),
    "planar.tif": lambda p: tifffile.imwrite(
        p, RGB.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"
    ),
    "jpeg.tif": lambda p: tifffile.imwrite(p, RGB, compression="jpeg", tile=(32, 32)),
    "alpha.tif": lambda p: Image.fromarray(RGB).convert("RGBA").save(p),
    "cmyk.tif": lambda p: Image.fromarray(RGB).convert("CMYK").save(p),
    "deep.tif": lambda p: tifffile.imwrite(p, RGB.astype(np.uint16) * 16),
    "channels.ome.tif": lambda p: tifffile.imwrite(
        p, RGB.transpose(2, 0, 1)[None], photometric="minisblack", metadata={"axes": "ZCYX"}
    ),
    "palette.tif": lambda p: Image.fromarray(RGB).quantize().save(p),
    "plain.png": lambda p: Image.fromarray(RGB).save(p),
    "palette.png": lambda p: Image.fromarray(RGB).quantize().save(p),
    "plain.jpg": lambda p: Image.fromarray(RGB).save(p),
    "misnamed.tif": lambda p: Image.fromarray(RGB).save(p, "png"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_kind_gives_the_same_colours(tmp_path, name):
    WRITERS[name](tmp_path / name)
    picture = open_picture(tmp_path / name)
    assert picture.overview.shape == RGB.shape and picture.pixel_size_um is None
    assert np.abs(picture.overview.astype(int) - RGB).mean() < 4


def test_grey_and_transparent_pictures(tmp_path):
    tifffile.imwrite(
        tmp_path / "grey.tif", RGB[..., 0], resolution=(20_000, 20_000), resolutionunit="centimeter"
    )
    grey = open_picture(tmp_path / "grey.tif")
    assert (grey.overview == RGB[..., :1]).all() and grey.pixel_size_um == 0.5
    Image.fromarray(np.dstack([RGB, 0 * X]).astype(np.uint8)).save(tmp_path / "clear.png")
    assert (open_picture(tmp_path / "clear.png").overview == 255).all()


@pytest.mark.parametrize("name", ["slide.svs", "slide.ome.tif"])
def test_a_pyramid_opens_without_its_full_size_being_read(tmp_path, name):
    full, path = np.tile(RGB, (40, 40, 1)), tmp_path / name
    is_svs, about = name.endswith("svs"), "Aperio Image Library v1\r\n5120x3840|MPP = 0.2500"
    with tifffile.TiffWriter(path, ome=not is_svs) as file:
        if is_svs:
            for step, tile in ((1, (256, 256)), (16, None), (4, (256, 256))):
                file.write(
                    full[::step, ::step],
                    tile=tile,
                    compression="zlib",
                    description=about,
                    metadata=None,
                )
        else:
            size = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm"}
            file.write(full, tile=(256, 256), compression="zlib", subifds=1, metadata=size)
            file.write(full[::4, ::4], tile=(256, 256), compression="zlib", subfiletype=1)
    with tifffile.TiffFile(path) as file:
        damaged = file.pages.first.dataoffsets[1:]
    with path.open("r+b") as file:
        for offset in damaged:  # reading any but the first of these tiles would fail
            file.seek(offset)
            file.write(b"broken")
    picture = open_picture(path)
    assert picture.shape == (3840, 5120) and picture.pixel_size_um == 0.25
    np.testing.assert_array_equal(picture.overview, full[::4, ::4])
    np.testing.assert_array_equal(picture.levels[0][10:200, 3:99:2], full[10:200, 3:99:2])
    assert picture.levels[0][5, 7].tolist() == full[5, 7].tolist()


def test_a_large_flat_picture_gets_levels(tmp_path):
    full = np.tile(RGB, (4, 70, 1))
    Image.fromarray(full).save(tmp_path / "wide.png", compress_level=1)
    levels = open_picture(tmp_path / "wide.png").levels
    assert [level.shape[1] for level in levels] == [8960, 4480, 1792]
    np.testing.assert_array_equal(levels[1][3:9, 100:130], full[::2, ::2][3:9, 100:130])
    assert np.abs(levels[2][1, 1] - full[5:10, 5:10].mean(axis=(0, 1))).max() <= 1


@pytest.mark.parametrize("name", ["lzw.tif", "jpeg.tif", "plain.png", "plain.jpg"])
def test_a_cut_picture_is_refused(tmp_path, name):
    WRITERS[name](tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    for length in (0, 5, len(whole) // 2):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match=name):
            open_picture(tmp_path / name)
