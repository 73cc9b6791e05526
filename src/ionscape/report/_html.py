"""The report of a project, as one HTML file."""

import base64
import datetime
import importlib
import os
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ionscape import __version__
from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    counted,
    pixels_of,
    share_of,
    silent,
    staged_file,
)
from ionscape.markers import (
    find_markers,
    ion_intensity,
    mean_spectrum,
    size_in_words,
    total_ion_count,
)
from ionscape.project import ENGINES, Project, inputs_of, putative_matches

from ._charts import draw_spectrum
from ._drawing import add_scale_bar, plane_of, png_of, section_title
from ._methods import methods_paragraph
from ._section import Picture, Section
from ._tissue import fit_figure, outline, panels, show_ion, tissue_figure

_MARKERS, _ION_IMAGES, _MOST_ROWS = 6, 3, 200


def _facts(dataset: Dataset) -> dict[str, str]:
    depth, height, width = dataset.shape
    sizes = dataset.pixel_size_um[: 0 if depth == 1 else None : -1]
    facts = {
        "Data": dataset.name,
        "Pixels": f"{dataset.n_pixels:,} on a grid of {width} × {height}",
        "Sections": str(len(np.unique(dataset.positions[:, 0]))),
        "Pixel size": " × ".join(f"{s:g} µm" if s else "unknown" for s in sizes)
        if any(sizes)
        else "unknown",
        "Ions": f"{dataset.n_features:,}, m/z {dataset.mz[0]:.2f} to {dataset.mz[-1]:.2f}",
        "Steps": ", ".join(step.name for step in dataset.steps) or "none",
    }
    if dataset.samples is not None:
        facts["Samples"] = str(len(np.unique(dataset.samples)))
    return facts


def _text(column: str, value: Any) -> str:
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    if np.isnan(value):
        return ""
    value = float(value)
    return (
        f"{value:.4f}"
        if column in ("m/z", "mz")
        else f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.3g}"
    )


def _block(block: str | pd.DataFrame | Picture) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text": block}
    if isinstance(block, Picture):
        return {"png": base64.b64encode(png_of(block.figure)).decode(), "caption": block.caption}
    header = [str(column) for column in block.columns]
    rows = [list(map(_text, header, row)) for row in block[:_MOST_ROWS].itertuples(index=False)]
    return {"header": header, "rows": rows, "more": len(block) - len(rows)}


def _region_blocks(
    dataset: Dataset,
    region: Region,
    pixels: np.ndarray,
    markers: pd.DataFrame,
    matches: pd.DataFrame | None,
) -> Iterator[pd.DataFrame | Picture]:
    place = int(np.bincount(dataset.positions[pixels, 0]).argmax())
    best = markers[:_ION_IMAGES]
    figure, every = panels(dataset, _ION_IMAGES, _ION_IMAGES)
    figure.set_figheight(figure.get_figheight() + 1.5)
    grid = figure.add_gridspec(2, _ION_IMAGES, height_ratios=[figure.get_figheight() - 1.5, 1.2])
    for column, axes in enumerate(every):
        axes.set_subplotspec(grid[0, column])
    for axes, mz, r in zip(every, best["mz"], best["r"], strict=False):
        show_ion(axes, dataset, ion_intensity(dataset, mz, tolerance_da=0), place)
        outline(axes, plane_of(dataset, pixels, place, False), "white", 0.4)
        axes.set_title(f"m/z {mz:.4f}, r = {r:.2f}", fontsize=9)
    add_scale_bar(every[0], dataset)
    spectrum = figure.add_subplot(grid[1, :])
    draw_spectrum(spectrum, dataset.mz, mean_spectrum(dataset, region), "#33404d", best["mz"])
    where = f" in section {section_title(dataset, place)}" if dataset.shape[0] > 1 else ""
    yield Picture(
        figure, f"The best markers{where}, with the region in white, and its mean spectrum."
    )
    table = pd.DataFrame({"m/z": markers["mz"], "r": markers["r"]})
    if matches is not None:
        names = (
            (matches["compound"] + " " + matches["adduct"]).groupby(matches["mz"]).agg("; ".join)
        )
        table["putative compound"] = table["m/z"].map(names).fillna("")
    yield table


def _regions(project: Project, progress: Progress) -> list[dict[str, Any]]:
    dataset, regions = project.dataset, project.regions
    if not regions:
        return []
    markers = (
        find_markers(dataset, regions, progress=share_of(progress, 0, 0.2))
        .groupby("label")
        .head(_MARKERS)
    )
    matches, described = putative_matches(project), []
    for label, (region, pixels) in enumerate(
        zip(regions, pixels_of(regions, dataset.n_pixels), strict=True), 1
    ):
        progress("Describing the regions", 0.2 + 0.8 * (label - 1) / len(regions))
        own = markers[markers["label"] == label]
        blocks = _region_blocks(dataset, region, pixels, own, matches) if pixels.any() else iter(())
        size = size_in_words(dataset, int(pixels.sum()))
        described.append({"region": region, "size": size, "blocks": list(map(_block, blocks))})
    return described


def _overlays(project: Project, progress: Progress) -> Iterator[Picture]:
    dataset, regions = project.dataset, project.regions
    total = total_ion_count(project._before_normalising()[0], progress)
    if regions:
        yield Picture(
            tissue_figure(dataset, regions, legend=False), f"The {counted(len(regions), 'region')}."
        )
    for own in (own for own in project.histology if own.matrix is not None):
        progress("Drawing the tissue", 1.0)
        if regions:
            figure = tissue_figure(dataset, regions, [own], section=own.section, legend=False)
            yield Picture(figure, f"The regions on {own.path.name}.")
        yield Picture(
            fit_figure(dataset, own, total),
            f"{own.path.name}, and a checkerboard of it with the total ion count. {own.summary}",
        )
    if not regions:
        yield Picture(
            tissue_figure(dataset, ion=("total ion count", total)), "The total ion count."
        )


def _engine_sections(project: Project, progress: Progress) -> Iterator[Section]:
    results, raw = project._results(), project._before_normalising()[0]
    for engine in (engine for engine in ENGINES if engine in results):
        progress("Describing the results", 0.5)
        module = importlib.import_module(f"ionscape.report.{engine}")
        yield module.section(raw if engine == "rates" else project.dataset, results[engine])


def write_report(
    project: Project, path: str | os.PathLike[str], *, progress: Progress = silent
) -> None:
    """Write one HTML file that needs nothing else, and prints on A4 or letter paper."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("End the name of a report in .html.")
    with staged_file(path, inputs_of(project)) as staged:
        overlays = list(map(_block, _overlays(project, share_of(progress, 0, 0.15))))
        regions = _regions(project, share_of(progress, 0.15, 0.8))
        sections = list(_engine_sections(project, share_of(progress, 0.8, 1)))
        source = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
        page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
            title=project.dataset.name,
            made=f"{datetime.date.today().isoformat()}, ionscape {__version__}",
            facts=_facts(project.dataset),
            warnings=[*project.dataset.warnings, *project.warnings],
            overlays=overlays,
            regions=regions,
            sections=[{"title": s.title, "blocks": list(map(_block, s.blocks))} for s in sections],
            methods=methods_paragraph(project, [section.methods for section in sections]),
        )
        staged.write_text(page, encoding="utf-8", errors="replace")
