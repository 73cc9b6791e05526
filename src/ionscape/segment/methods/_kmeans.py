"""k-means on a reduction."""

from .._method import Found, Problem
from .._settings import Setting
from ..parts._heads import kmeans

SETTINGS = (Setting("starts", 10, "Tries, of which the tightest is kept", 1, 1000),)


def run(problem: Problem, *, starts: int) -> Found:
    seed, progress = problem.seed, problem.progress
    return Found(kmeans(problem.points, problem.k, starts=starts, seed=seed, progress=progress))
