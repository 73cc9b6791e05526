"""Ward's hierarchical clustering of a reduction."""

from ionscape.core import share_of

from .._method import Found, Problem
from .._settings import Setting
from ..parts._columns import moments
from ..parts._heads import small_groups
from ..parts._linkage import cut, ward_merges

SETTINGS = (
    Setting("leaves", 20_000, "Above this many pixels, the tree starts from small groups", 200),
)


def run(problem: Problem, *, leaves: int) -> Found:
    leaf = small_groups(problem.points, leaves, problem.seed, share_of(problem.progress, 0, 0.4))
    groups = moments(problem.points, leaf)
    merges = ward_merges(groups.class_means, groups.sizes, share_of(problem.progress, 0.4, 1))
    return Found(cut(merges, problem.k)[leaf])
