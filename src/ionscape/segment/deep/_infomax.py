"""The two-layer graph encoder of SCAN-IT and SpaceFlow."""

from torch import Tensor, nn

from ._graph import Graph
from ._layers import GraphConvolution, PReLU
from ._losses import Infomax
from ._trainer import Trainer


class InfomaxEncoder(nn.Module):
    def __init__(self, trainer: Trainer, spectra: Tensor, graph: Graph, width: int) -> None:
        super().__init__()
        self._trainer, self._spectra, self._graph = trainer, spectra, graph
        self.first = GraphConvolution(trainer, spectra.shape[1], width)
        self.second = GraphConvolution(trainer, width, width)
        self.activations = nn.ModuleList(PReLU(trainer, width) for _ in range(2))
        self.infomax = Infomax(trainer, width)

    def _rest(self, projected: Tensor) -> Tensor:
        hidden = self.activations[0](self._graph @ projected + self.first.bias)
        return self.activations[1](self.second(hidden, self._graph))

    def forward(self) -> Tensor:
        return self._rest(self._spectra @ self.first.weight)

    def loss_and_codes(self) -> tuple[Tensor, Tensor]:
        projected = self._spectra @ self.first.weight  # the shuffled copy has the same rows
        codes = self._rest(projected)
        shuffled = self._rest(projected.index_select(0, self._trainer.shuffled()))
        return self.infomax(codes, shuffled), codes
