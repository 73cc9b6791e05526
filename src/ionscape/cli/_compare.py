"""``ionscape compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._options import File, Folder, Normalisation, Normalise, ReferenceMz, Seed, Threads
from ._segment import write_labels
from ._segment_options import KeepIons, ListMethods, counts_of, listed, with_settings

if TYPE_CHECKING:
    from ionscape.core import Dataset
    from ionscape.segment import Comparison

_RESULTS = ("scores.csv", "nmi.csv", "run.log", "overview.png", "summary.json")
_KEPT = ".resume"


def _write_results(folder: Path, dataset: "Dataset", board: "Comparison") -> None:
    from ionscape import io
    from ionscape.report.segment import write_leaderboard

    io.write_table(board.scores(), folder / "scores.csv")
    io.write_table(board.nmi().reset_index(), folder / "nmi.csv")
    write_leaderboard(folder / "overview.png", dataset, board)
    for name, result in board.results.items():
        write_labels(folder / name, dataset, result)


def _move_in(staged: Path, output: Path, names: list[str], inputs: list[str]) -> None:
    """File by file, so that whatever else the user keeps in a method's folder stays."""
    from ionscape.core import staged_folder

    for name in names:
        with staged_folder(output / name, inputs) as folder:
            for file in (staged / name).iterdir():
                file.replace(folder / file.name)
        (staged / name).rmdir()


def compare(
    file: File,
    output: Folder,
    count: Annotated[
        str | None,
        typer.Option(
            "-k", "--regions", metavar="K", help="One number or 4,6,8; by default it is suggested."
        ),
    ] = None,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default all that are installed.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="METHOD.NAME=A,B", help="A run for each value; repeatable."),
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(metavar="LABELS", help="A table of x, y, z and label.")
    ] = None,
    max_pas: Annotated[float, typer.Option(help="A result passes with PAS under this,")] = 0.2,
    min_eta2: Annotated[float, typer.Option(help="and median eta squared over this.")] = 0.5,
    keep_ions: KeepIons = 100,
    normalise: Normalise = Normalisation.TIC,
    reference_mz: ReferenceMz = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers can see DIR."),
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    list_methods: ListMethods = False,
) -> None:
    """Run many methods and score them. Run it again to resume."""
    from ionscape import prepare
    from ionscape.core import InputError, Stopwatch, set_threads, share_of, staged_folder
    from ionscape.segment import METHODS, run_names, run_queue, runs_of, waiting_board

    from ._run import check_output, open_input, show_progress, write_summary

    set_threads(threads)
    names = [m.name for m in METHODS if not m.missing] if methods is None else listed(methods)
    choices, counts = with_settings(names, settings or [], several=True), counts_of(count)
    runs = runs_of(choices, counts)
    folders = run_names(runs)
    own_files = [file, *([str(truth)] if truth else [])]
    for own in own_files:
        check_output(output, [*_RESULTS, *(f"{name}/labels.csv" for name in folders)], own)

    def log(line: str) -> None:
        try:
            with (output / "run.log").open("a", encoding="utf-8", errors="replace") as text:
                print(line, file=text)
        except OSError as error:
            raise InputError(f"{output / 'run.log'} could not be written: {error}.") from error

    watch, scaling = Stopwatch(), normalise if reference_mz is None else "reference"
    with show_progress(at_once=False) as progress:
        with watch("read"):
            dataset = open_input(file, share_of(progress, 0, 0.02))
        with watch("compare"):
            dataset = prepare.normalise(dataset, scaling, reference_mz=reference_mz)
            board = run_queue(
                dataset,
                waiting_board(dataset, runs, truth, max_pas, min_eta2),
                keep_percent=keep_ions,
                folder=output / _KEPT,
                scheduler=scheduler,
                seed=seed,
                progress=share_of(progress, 0.02, 1),
                log=log,
            )
    if not board.results:
        raise InputError(f"No method finished. {board._notes()[-1]} See {output / 'run.log'}.")
    stale = [n for n in folders if n not in board.results and (output / n / "labels.csv").exists()]
    inputs = [*dataset.sources, *own_files]
    with staged_folder(output, inputs) as folder:
        with watch("write"):
            _write_results(folder, dataset, board)
        asked = {"methods": folders, "k": counts, "keep_ions": keep_ions, "normalise": scaling}
        rule = {"max_pas": max_pas, "min_eta2": min_eta2, "truth": truth and str(truth)}
        write_summary(
            folder,
            file,
            dataset,
            asked | rule | {"scheduler": scheduler, "seed": seed},
            watch,
            [*board._notes(), *(f"The folder {name} is from an earlier run." for name in stale)],
            normalisation_applied=prepare.describe_normalisation(dataset),
            method_settings={name: dict(r.settings) for name, r in board.results.items()},
            ions_mz=next(iter(board.results.values())).ions_mz.tolist(),
        )
        _move_in(folder, output, list(board.results), inputs)
    table = board.scores().sort_values("rank", kind="stable")
    print(table.to_string(index=False, float_format="{:.3f}".format, na_rep=""))
    print(f"{len(board.results)} of {len(table)} runs finished. The results are in {output}")
