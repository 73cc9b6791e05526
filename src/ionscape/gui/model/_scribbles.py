"""Handing the user's strokes to isegMSI, with the network that it has already trained."""

import numpy as np

from ionscape.core import InputError
from ionscape.segment import Run
from ionscape.segment._scribbles import SCRIBBLED_METHOD, read_scribbles

from ._workspace import Workspace


def _trained_run(workspace: Workspace) -> Run | None:
    """The isegMSI run on display, or else the last, if it was made from the data as they are."""
    model = workspace.segment
    if model.board is None or model.starts_again:
        return None
    runs = (model.current, *reversed(model.board._runs))
    return next(
        (run for run in runs if run and run.result and run.method == SCRIBBLED_METHOD), None
    )


def followed_strokes(workspace: Workspace) -> np.ndarray | None:
    """Those that the result on display followed, as kept in the project."""
    run = workspace.segment.current
    return run.result._state.get("scribbles") if run and run.result else None


def follow_strokes(workspace: Workspace, strokes: np.ndarray, k: int | None) -> None:
    """Queue a run that follows them. `k` counts only if there is no network to go on from."""
    model, dataset = workspace.segment, workspace.dataset
    assert dataset is not None
    if not strokes.any():
        workspace.complain("Paint a stroke or two on the tissue first.")
        return
    try:
        hints = {"scribbles": read_scribbles(dataset, strokes)}
    except InputError as error:
        workspace.complain(str(error))
        return
    settings = model.settings.get(SCRIBBLED_METHOD, {})
    if (run := _trained_run(workspace)) and run.result:
        settings, k, hints = dict(run.changed), run.k, {**run.result._state, **hints}
    choice = SCRIBBLED_METHOD, {**settings, "scribbles": True}
    model.start([choice], [k] if k else None, hints=hints)
