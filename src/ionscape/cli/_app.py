"""Which command runs, and how its faults reach the user."""

import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Annotated

import typer

from ionscape import __version__

from ._cohort import cohort
from ._compare import compare
from ._convert import convert
from ._export import export
from ._histology import histology
from ._hsne import hsne
from ._info import info
from ._prepare import prepare
from ._rates import rates
from ._register import register
from ._report import report
from ._segment import segment
from ._tsne import tsne

_BAD_INPUT = 2

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ionscape {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Find tissue regions and their marker ions in mass spectrometry imaging data.

    Without a command, `ionscape [FILE]` opens the window.
    """


def window(files: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    """Open napari with the ionscape dock."""
    from ionscape.core import InputError

    files = [] if files in (None, ["sample"]) else files or []
    for file in files:
        if not os.path.lexists(file):
            raise InputError(f"{file} is neither a file nor a command. See `ionscape --help`.")
    if not any(find_spec(binding) for binding in ("PyQt6", "PySide6", "PyQt5")):
        raise InputError('The window needs Qt. In the ionscape folder, run: pip install ".[app]"')
    if sys.platform == "linux" and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        raise InputError("There is no display for the window. Try: ionscape hsne FILE -o results")
    from ionscape.gui import launch

    launch(files)


_COMMANDS = (
    info,
    convert,
    prepare,
    hsne,
    segment,
    compare,
    rates,
    tsne,
    cohort,
    register,
    histology,
    export,
    report,
)
for _command in _COMMANDS:
    app.command()(_command)
app.command(hidden=True)(window)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    names = [command.__name__ for command in _COMMANDS]
    if not arguments or not (arguments[0] in names or arguments[0].startswith("-")):
        arguments = ["window", "--", *arguments]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console's code page may lack a file name's letters
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="ionscape")
    except (ValueError, MemoryError) as error:
        from ionscape.core import InputError

        if not isinstance(error, InputError | MemoryError):
            raise
        lacking = "This computer has too little free memory for these data."
        print(f"ionscape: {lacking if isinstance(error, MemoryError) else error}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
