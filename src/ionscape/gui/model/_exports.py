"""What can be made of the regions, for the Export menu and for napari's File menu."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ionscape import io, markers
from ionscape.core import InputError, Progress, Region, counted
from ionscape.register import import_outlines, write_geojson

if TYPE_CHECKING:
    from ._workspace import Workspace

_TIFF = (".ome.tif", ".tif", ".tiff")
_NO_PICTURE = (
    "QuPath's outlines lie on a picture. Open this section's first, under Data, Histology."
)


@dataclass(frozen=True)
class Export:
    """`obstacle` says why it cannot be made now."""

    title: str
    suffixes: tuple[str, ...]
    write: Callable[[Path, Progress], None]
    obstacle: str = ""


def exports_of(workspace: "Workspace", section: int, region: Region | None) -> dict[str, Export]:
    """By the word for each in a file name. They write the work as it is now, from any thread."""
    data, regions, ion = workspace.dataset, workspace.regions, workspace.ion
    pictures = tuple(workspace.histology.pictures.values())
    picture = workspace.histology.pictures.get(section)
    assert data is not None and ion is not None

    def table(make: Callable[[Progress], object]) -> Callable[[Path, Progress], None]:
        return lambda path, progress: io.write_table(make(progress), path, dataset=data)

    def outlines(path: Path, progress: Progress) -> None:
        assert picture is not None
        write_geojson(data, regions, picture, path)

    def spectra(path: Path, progress: Progress) -> None:
        assert region is not None
        io.write(data, path, within=region, progress=progress)

    def figure(with_ion: bool) -> Callable[[Path, Progress], None]:
        def write(path: Path, progress: Progress) -> None:
            from ionscape.report import save_figure, tissue_figure

            shown = ("total ion count" if ion.mz is None else f"m/z {ion.mz:.4f}", ion.values)
            save_figure(
                tissue_figure(data, regions, pictures, shown if with_ion else None, section), path
            )

        return write

    tables, figures = io.TABLE_SUFFIXES, (".png", ".svg")
    return {
        "label image": Export(
            "Label image (OME-TIFF)",
            _TIFF,
            lambda path, _: io.write_label_image(data, regions, path),
        ),
        "probability maps": Export(
            "Probability maps (OME-TIFF)",
            _TIFF,
            lambda path, _: io.write_probability_maps(data, regions, path),
        ),
        "outlines": Export(
            "Outlines for QuPath (GeoJSON)", (".geojson",), outlines, "" if picture else _NO_PICTURE
        ),
        "surfaces": Export(
            "3D surfaces",
            io.MESH_SUFFIXES,
            lambda path, progress: io.write_surfaces(data, regions, path, progress=progress),
        ),
        "marker table": Export(
            "Marker table",
            tables,
            table(lambda progress: markers.find_markers(data, regions, progress=progress)),
        ),
        "region table": Export(
            "Sizes and notes", tables, table(lambda _: markers.measure_regions(data, regions))
        ),
        "pixel table": Export(
            "Pixel table", tables, lambda path, _: io.write_pixel_table(data, regions, path)
        ),
        "mean spectra": Export(
            "Mean spectra",
            tables,
            table(lambda progress: markers.mean_spectra(data, regions, progress)),
        ),
        "spectra": Export(
            "All spectra of this region",
            (".csv", ".imzML", ".h5ad", ".npz"),
            spectra,
            "" if region else "Choose a region first.",
        ),
        "figure": Export("Figure of the regions", figures, figure(False)),
        "ion figure": Export("Figure of the ion", figures, figure(True)),
    }


def import_regions(workspace: "Workspace", section: int, path: str) -> None:
    """Add the regions of a GeoJSON file, or of a label image that ionscape wrote."""
    data, picture = workspace.dataset, workspace.histology.pictures.get(section)
    assert data is not None

    def work(progress: Progress) -> tuple[list[Region], list[str]]:
        progress("Importing regions", 0.0)
        if path.lower().endswith(_TIFF):
            return io.read_label_image(data, path), []
        if picture is None:
            raise InputError(_NO_PICTURE)
        return import_outlines(data, picture, path)

    def done(found: tuple[list[Region], list[str]]) -> None:
        workspace.set_regions([*workspace.regions, *found[0]])
        workspace.page_wanted.emit("Regions")
        workspace.tell(" ".join([f"Imported {counted(len(found[0]), 'region')}.", *found[1]]))

    workspace.jobs.start("import", work, done)
