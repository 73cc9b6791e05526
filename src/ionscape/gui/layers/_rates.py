"""The layers of the Rates page."""

from qtpy.QtCore import QObject

from ..model import Workspace
from ._stack import Stack


class RatesLayers(QObject):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
