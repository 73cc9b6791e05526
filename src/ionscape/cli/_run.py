"""What every command does: open the input, show progress, write a summary."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ionscape import __version__
from ionscape.core import Dataset, Progress, Stopwatch, check_not_input, silent, staged_folder
from ionscape.io import describe, open_data, open_several, read

_QUIET_SECONDS = 2.0  # so that quick refusals are the only thing printed


def check_output(folder: Path, names: Sequence[str], file: str) -> None:
    """Refuse a folder that cannot take the results before the work starts, not after."""
    with staged_folder(folder):
        for name in names:
            check_not_input(folder / name, [file])


def open_input(file: str, progress: Progress, *, stream: bool = False) -> Dataset:
    if file == "sample":
        from ionscape.samples import sample_organ

        return sample_organ().dataset
    if stream:
        return open_data(file, stream=True, progress=progress)
    return read(file, progress=progress)


def stream_inputs(
    files: list[str], sections: bool, thickness_um: float | None, progress: Progress
) -> Dataset:
    """Open the files for work that reads them once or twice, in little memory."""
    if files == ["sample"]:
        return open_input("sample", progress)
    arrangement = "sections" if sections or thickness_um is not None else "cohort"
    return open_several(files, arrangement, thickness_um, stream=True, progress=progress)


@contextmanager
def show_progress(*, at_once: bool = True) -> Iterator[Progress]:
    """A bar on a terminal, and a line per stage in a log. Both go to standard error."""
    if not sys.stderr.isatty():
        seen: set[str] = set()
        start = time.monotonic()

        def log(stage: str, done: float) -> None:
            if stage not in seen and (at_once or time.monotonic() - start > _QUIET_SECONDS):
                seen.add(stage)
                print(f"{done:4.0%} {stage}", file=sys.stderr, flush=True)

        yield log
        return
    from rich import console, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda stage, done: bar.update(task, description=stage, completed=done)


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Hand passes over the data to this scheduler, if there is one."""
    if not address:
        yield
        return
    from ionscape.batch import check_scheduler, use_scheduler

    check_scheduler(address, silent)
    with use_scheduler(address):
        yield


def write_summary(
    folder: Path,
    file: str,
    dataset: Dataset,
    settings: dict[str, Any],
    watch: Stopwatch,
    warnings: Sequence[str],
    **more: Any,
) -> None:
    """Write summary.json, and repeat its warnings on standard error."""
    facts = describe(dataset)
    summary: dict[str, Any] = {
        "version": __version__,
        "input": file,
        "settings": settings,
        "seed": settings.get("seed"),
        "warnings": [*facts.pop("warnings"), *warnings],
        "steps": facts.pop("steps"),
        "data": facts,
        **more,
        "seconds": {stage: round(seconds, 4) for stage, seconds in watch.seconds.items()},
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="ascii")
    print_notes(summary["warnings"])


def print_notes(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Note: {warning}", file=sys.stderr)
