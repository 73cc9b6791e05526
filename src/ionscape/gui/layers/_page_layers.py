"""Layers that belong to one page."""

from qtpy.QtCore import QObject

from ..model import Workspace
from ._stack import Stack


class PageLayers(QObject):
    """They come to the front only while the page is in view.

    So work that ends in the background never covers what the user has turned to since.
    """

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        self._watchers: set[int] = set()

    @property
    def is_watched(self) -> bool:
        return bool(self._watchers)

    def watch(self, page_id: int, is_watching: bool) -> None:
        """One such page has come into view, or left it."""
        self._watchers = self._watchers | {page_id} if is_watching else self._watchers - {page_id}
        if self._stack.viewer is None or self._workspace.dataset is None:
            return
        if is_watching:
            self.draw()
        elif not self.is_watched:
            self.leave()

    def draw(self) -> None:
        raise NotImplementedError

    def leave(self) -> None:
        """By default, what is on display stays."""
