"""A method as a developer would add one, which can also misbehave."""

import numpy as np

from ionscape.segment._method import Found, MethodFailed
from ionscape.segment._settings import Setting

SETTINGS = (
    Setting("ending", "well", "How it ends", choices=("well", "refuses", "collapses", "nan")),
    Setting("stripe", 3, "Width of a stripe", 1, 10),
)


def run(problem, *, ending, stripe):
    problem.progress("Drawing stripes", 0.5)
    if ending == "refuses":
        raise MethodFailed("The loss is not a number.")
    labels = problem.positions[:, 2] // stripe % problem.k
    if "scribbles" in problem.hints:
        labels = problem.hints["scribbles"][problem.pixels]
    endings = {"well": labels, "collapses": 0 * labels, "nan": np.nan * labels}
    return Found(endings[ending], state={"weights": np.arange(3.0)})
