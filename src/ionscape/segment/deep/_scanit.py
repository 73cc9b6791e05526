"""SCAN-IT (Cang et al. 2021): Deep Graph Infomax on the alpha complex of the pixels."""

import numpy as np
from scipy.sparse.linalg import matrix_power

from ionscape.core import Progress

from .._method import Found
from .._settings import Setting
from ._graph import Graph, alpha_complex, normalised, with_loops
from ._infomax import InfomaxEncoder
from ._inputs import components, most_variable, scaled, z_scores
from ._labels import communities
from ._trainer import COMMON, Trainer, adam, deep_method, read_out

SETTINGS = (
    Setting("hops", 1, "How many steps away a neighbour may be", 1, 3),
    Setting("networks", 1, "Networks trained, whose consensus is clustered", 1, 20),
    *COMMON,
)


def embed(
    trainer: Trainer, values: np.ndarray, hops: int, progress: Progress, width: int = 32
) -> np.ndarray:
    reach = matrix_power(with_loops(alpha_complex(trainer)), hops).sign()
    encoder = InfomaxEncoder(
        trainer, trainer.tensor(values), Graph(trainer, normalised(reach)), width
    )
    optimiser, epochs = adam(encoder.parameters(), 1e-3), trainer.epochs(300, 1000)
    trainer.train(lambda _: encoder.loss_and_codes()[0], optimiser, epochs, progress)
    return read_out(encoder())


@deep_method
def run(trainer: Trainer, *, hops: int, networks: int) -> Found:
    spectra = most_variable(trainer.problem.spectra, 3000)
    values, ends = (
        z_scores(scaled(trainer, spectra, None, log=True)),
        np.linspace(0, 0.7, networks + 1),
    )
    codes = np.hstack(
        [embed(trainer, values, hops, trainer.during(*ends[n : n + 2])) for n in range(networks)]
    )
    if networks > 1:  # classical scaling of the mean squared distances, with no N x N array
        codes = components(trainer, codes, 15, z_score=False)
    return communities(trainer, codes, 15, trainer.during(0.7, 1))
