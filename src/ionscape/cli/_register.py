"""``ionscape register``."""

from typing import Annotated

import typer

from ._options import Files, Folder, Normalisation, Normalise, Seed, Thickness, Threads

_RESULTS = ("registered.npz", "registered.zarr", "transforms.csv", "sections.csv", "summary.json")


def _numbers(text: str) -> list[int]:
    from ionscape.core import InputError

    try:
        return [int(part) for part in text.replace(",", " ").split()]
    except ValueError as error:
        raise InputError(f"--leave-out takes z values such as 3,12, not {text!r}.") from error


def register(
    files: Files,
    output: Folder,
    leave_out: Annotated[str, typer.Option(metavar="Z,Z", help="Sections to leave out.")] = "",
    thickness_um: Thickness = None,
    normalise: Normalise = Normalisation.TIC,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Align serial sections, from one file or one each, and flag those that stand out."""
    import numpy as np

    from ionscape import io
    from ionscape.core import Stopwatch, counted, set_threads, share_of, staged_folder
    from ionscape.register import align_sections, check_sections, leave_out_sections

    from ._run import check_output, open_input, show_progress, write_summary

    set_threads(threads)
    for file in files:
        check_output(output, _RESULTS, file)
    watch, left_out = Stopwatch(), _numbers(leave_out)
    with show_progress(at_once=False) as progress:
        with watch("read"):
            if files == ["sample"]:
                dataset = open_input("sample", progress)
            else:
                part = share_of(progress, 0, 0.2)
                dataset = io.read(files, sections=True, thickness_um=thickness_um, progress=part)
            dataset = leave_out_sections(dataset, left_out)
        with watch("align"):
            found = align_sections(
                dataset,
                normalisation=normalise.value,
                seed=seed,
                progress=share_of(progress, 0.2, 0.7),
            )
        with watch("check"):
            checks = check_sections(dataset, seed=seed, progress=share_of(progress, 0.7, 0.8))
        flagged = checks[checks["finding"] != ""]
        warnings = [f"Section z = {z}: {text}." for z, text in flagged[["z", "finding"]].to_numpy()]
        name = _RESULTS[0 if isinstance(dataset.spectra, np.ndarray) else 1]
        with staged_folder(output, dataset.sources) as folder:
            with watch("write"):
                io.write(found.dataset, folder / name, progress=share_of(progress, 0.8, 1))
                io.write_table(
                    found.transforms[["z", "angle_deg", "dx", "dy"]], folder / "transforms.csv"
                )
                io.write_table(
                    found.transforms[["z", "match"]].merge(checks), folder / "sections.csv"
                )
            write_summary(
                folder,
                " ".join(files),
                found.dataset,
                {"leave_out": left_out, "normalise": normalise, "seed": seed},
                watch,
                warnings,
                centre_xy=found.centre_xy,
                outlier_sections=checks["z"][checks["outlier"]].tolist(),
                shifted_sections=checks["z"][checks["shifted"]].tolist(),
            )
    print(f"Aligned {counted(len(checks), 'section')}. The results are in {output}")
