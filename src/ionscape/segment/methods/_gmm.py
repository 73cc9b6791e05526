"""A Gaussian mixture on a reduction."""

from .._method import Found, Problem
from .._settings import Setting
from ..parts._heads import gaussian_mixture

SETTINGS = (
    Setting(
        "covariance",
        "full",
        "Each region has its own shape (full), all share one (tied), or axes are apart (diag)",
        choices=("full", "tied", "diag"),
    ),
)


def run(problem: Problem, *, covariance: str) -> Found:
    probabilities = gaussian_mixture(
        problem.points,
        problem.k,
        covariance=covariance,
        seed=problem.seed,
        progress=problem.progress,
    )
    return Found(probabilities.argmax(axis=1), probabilities)
