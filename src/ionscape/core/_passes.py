"""A pass over all spectra: on the thread pool, or for a store, on a cluster's workers."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from ._progress import Progress
from ._spectra import Spectra, row_blocks, split_gain
from ._threads import iter_blocks, spans

Result = TypeVar("Result")
_FEWEST_STRETCHES, _MOST_BLOCKS = 32, 16


class Elsewhere(Protocol):
    """Like `iter_blocks` on other computers, which must all see the `paths`."""

    def __call__(
        self,
        work: Callable[[Any], Any],
        parts: Sequence[Any],
        paths: Sequence[str],
        progress: Progress,
        stage: str,
    ) -> Iterator[Any]: ...


ELSEWHERE: ContextVar[Elsewhere | None] = ContextVar("elsewhere", default=None)


def iter_pass(
    work: Callable[[list[slice]], Result], spectra: Spectra, progress: Progress, stage: str
) -> Iterator[Result]:
    """Give `work` stretches of row blocks, which depend on the data's shape alone.

    `work` must be a partial of a module's function that changes nothing and returns little.
    """
    blocks = row_blocks(*spectra.shape)
    size = min(max(len(blocks) // _FEWEST_STRETCHES, 1), _MOST_BLOCKS)
    stretches = [blocks[part] for part in spans(len(blocks), size)]
    store, elsewhere = getattr(split_gain(spectra)[0], "store", None), ELSEWHERE.get()
    if store is None or elsewhere is None:
        return iter_blocks(work, stretches, progress, stage)
    return elsewhere(work, stretches, [store], progress, stage)
