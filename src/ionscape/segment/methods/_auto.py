"""ionscape's own method: k-means under an edge-aware spatial prior of learned strength.

Distinct tissues have one right answer, and the first fit looks for it. Where the clusters only
slice gradual change, there is none, so a second fit slices for contrast in many ions instead.
"""

from dataclasses import dataclass

import numpy as np

from ionscape.core import random_stream, share_of

from .._method import Found, Problem
from .._scores import MAX_PAS, MIN_ETA2, abnormal_share, median_eta2
from ._auto_contrast import contrast_points, contrast_start
from ._auto_features import Features, features_of
from ._auto_prior import STRENGTHS, Fit, fit_prior
from ._auto_start import Starts

SETTINGS = ()
_DISTINCT = 10.0
_CONTRAST_STRENGTH = 0.7
_WORTHWHILE_ETA2 = 0.01
_WITHIN_REACH = 0.9 * MIN_ETA2


@dataclass(frozen=True, eq=False)
class _Scored:
    fit: Fit
    pas: float
    eta2: float

    @property
    def passes(self) -> bool:
        return self.pas < MAX_PAS and self.eta2 > MIN_ETA2


def _scored(fit: Fit, problem: Problem) -> _Scored:
    pas = abnormal_share(fit.labels, problem.positions)
    return _Scored(fit, pas, median_eta2(fit.labels, problem.spectra))


def _for_contrast(problem: Problem, features: Features, rng: np.random.Generator) -> _Scored:
    labels = contrast_start(features, problem.k, rng, share_of(problem.progress, 0.6, 0.8))
    points, progress = contrast_points(features, labels), share_of(problem.progress, 0.8, 1)

    def at(strength: float) -> _Scored:
        return _scored(fit_prior(features, points, labels, strength, rng, progress), problem)

    best = at(_CONTRAST_STRENGTH)
    for strength in STRENGTHS[STRENGTHS > _CONTRAST_STRENGTH]:
        if best.pas >= MAX_PAS:
            best = at(float(strength))
    if _WITHIN_REACH < best.eta2 <= MIN_ETA2:
        for strength in STRENGTHS[best.fit.strength > STRENGTHS][::-1]:
            weaker = at(float(strength))
            if weaker.passes or weaker.pas >= MAX_PAS:
                return weaker if weaker.passes else best
    return best


def suggest_k(problem: Problem) -> int:
    features = features_of(problem)
    rng = random_stream(problem.seed, 130)
    return Starts(features.smoothed, features.order, 2, rng).suggested_k()


def run(problem: Problem) -> Found:
    features, rng = features_of(problem), random_stream(problem.seed, 131)
    for points in (features.smoothed, features.points):  # averaging can level a tiny image
        starts = Starts(points, features.order, problem.k, rng)
        metric, sampled = starts.most_likely(problem.k)
        if sampled.max() + 1 == problem.k:
            break
    labels = starts.spread(points, metric, sampled)
    settling = share_of(problem.progress, 0.4, 0.6)
    first = fit_prior(features, features.points @ metric, labels, None, rng, settling)
    best, is_distinct = _scored(first, problem), first.separation > _DISTINCT
    if not best.passes and (not is_distinct or _WITHIN_REACH < best.eta2 <= MIN_ETA2):
        other = _for_contrast(problem, features, rng)
        is_worth_it = other.eta2 > best.eta2 + _WORTHWHILE_ETA2 or best.pas >= MAX_PAS
        if other.passes or (is_worth_it and not is_distinct):
            best = other
    fit = best.fit
    facts = {
        "aim": "distinct tissues" if fit is first else "contrast",
        "separation": round(min(first.separation, 1000), 1),
        "strength": fit.strength,
        "strength_across_sections": fit.strength_across,
    }
    return Found(fit.labels, facts=facts)
