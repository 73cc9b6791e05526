"""Leiden communities of the shared-neighbour graph (Traag et al. 2019), by igraph."""

from ionscape.core import share_of

from .._method import Found, Problem
from ..parts._graphs import (
    NEIGHBOURS,
    PASSES,
    RESOLUTION,
    find_sizeable_communities,
    jaccard_graph,
    leiden,
)
from ..parts._specks import JOIN_SPECKS

SETTINGS = (NEIGHBOURS, RESOLUTION, PASSES, JOIN_SPECKS)


def run(
    problem: Problem, *, neighbours: int, resolution: float, passes: int, join_specks: bool
) -> Found:
    points, seed, progress = problem.points, problem.seed, problem.progress
    graph = jaccard_graph(points, neighbours, seed=seed, progress=share_of(progress, 0, 0.2))
    partition, searching = leiden(graph, seed, passes), share_of(progress, 0.2, 1)
    return find_sizeable_communities(
        partition, points, problem.k, resolution, join_specks, searching
    )
