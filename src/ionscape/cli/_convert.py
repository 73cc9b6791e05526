"""``ionscape convert``."""

from ._options import DataOut, Files, Sections, Thickness, Threads


def convert(
    files: Files,
    output: DataOut,
    sections: Sections = False,
    thickness_um: Thickness = None,
    threads: Threads = None,
) -> None:
    """Change the format, by the extension of OUT. Every pixel keeps its total intensity."""
    from ionscape import io
    from ionscape.core import set_threads, share_of

    from ._run import print_notes, show_progress, stream_inputs

    set_threads(threads)
    io.check_target(output, files)
    with show_progress(at_once=False) as progress:
        dataset = stream_inputs(files, sections, thickness_um, share_of(progress, 0, 0.5))
        io.write(dataset, output, progress=share_of(progress, 0.5, 1))
    print_notes(dataset.warnings)
    print(f"Wrote {dataset.n_pixels:,} pixels by {dataset.n_features:,} features to {output}")
