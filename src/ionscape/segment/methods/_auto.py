"""ionscape's own method: k-means under an edge-aware spatial prior of learned strength."""

import numpy as np

from ionscape.core import random_stream, share_of

from .._method import Found, Problem
from ._auto_features import features_of
from ._auto_prior import fit_prior
from ._auto_start import Starts

SETTINGS = ()
_TRIES = 4


def suggest_k(problem: Problem) -> int:
    return Starts(features_of(problem).smoothed, 2, random_stream(problem.seed, 130)).suggested_k()


def run(problem: Problem) -> Found:
    features, rng = features_of(problem), random_stream(problem.seed, 131)
    order = np.lexsort(problem.positions.T[::-1])
    centres = Starts(features.smoothed[order], problem.k, rng).best(problem.k, _TRIES)
    fit = fit_prior(features, order, centres, None, rng, share_of(problem.progress, 0.5, 1))
    return Found(fit.labels, fit.beliefs, facts={"strength": fit.strength})
