"""Louvain communities of the shared-neighbour graph (Blondel et al. 2008)."""

from ionscape.core import share_of

from .._method import Found, Problem
from ..parts._graphs import (
    NEIGHBOURS,
    RESOLUTION,
    find_sizeable_communities,
    jaccard_graph,
    louvain,
)
from ..parts._specks import JOIN_SPECKS

SETTINGS = (NEIGHBOURS, RESOLUTION, JOIN_SPECKS)


def run(problem: Problem, *, neighbours: int, resolution: float, join_specks: bool) -> Found:
    points, seed, progress = problem.points, problem.seed, problem.progress
    graph = jaccard_graph(points, neighbours, seed=seed, progress=share_of(progress, 0, 0.4))
    partition, searching = louvain(graph, seed), share_of(progress, 0.4, 1)
    return find_sizeable_communities(
        partition, points, problem.k, resolution, join_specks, searching
    )
