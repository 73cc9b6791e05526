"""One pose for every section, from matches between near ones, of which some are wrong."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from ._rigid import turn

_ROUNDS = 8
_DOUBT = 0.04  # a match counts half if it disagrees by this share of the section's radius


@dataclass(frozen=True, eq=False)
class Links:
    """Each `pose` lays section `moving` on section `fixed`, with a correlation of `score`."""

    moving: np.ndarray
    fixed: np.ndarray
    pose: np.ndarray
    score: np.ndarray


def wrapped(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _along_best_links(links: Links, count: int) -> np.ndarray:
    """A first answer from the tree of the best matches, in which a bad section is a leaf."""
    costs = sparse.csr_array((2 - links.score, (links.moving, links.fixed)), (count, count))
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(costs), 0, False)
    pose_of = dict(
        zip(zip(links.moving.tolist(), links.fixed.tolist(), strict=True), links.pose, strict=True)
    )
    poses = np.zeros((count, 3))
    for section in order[1:].tolist():
        parent = int(parents[section])
        if (pose := pose_of.get((section, parent))) is None:
            back = pose_of[parent, section]
            pose = np.array([-back[0], *(-turn(-back[0]) @ back[1:])])
        poses[section] = poses[parent] + [pose[0], *(turn(poses[parent, 0]) @ pose[1:])]
    return poses


def solve_stack(links: Links, radii: np.ndarray) -> np.ndarray:
    """(sections, 3) poses that agree best with the links. The first is zero.

    Links that skip sections keep errors from adding up, and links that disagree lose their say.
    """
    count, size = len(radii), len(links.score)
    poses = _along_best_links(links, count)
    ends = np.tile(np.arange(size), 2), np.concatenate([links.moving, links.fixed])
    difference = sparse.csr_array((np.repeat([1.0, -1.0], size), ends), (size, count))[:, 1:]
    radius = radii[links.moving]

    def gaps() -> np.ndarray:
        shifts = [turn(poses[f, 0]) @ p[1:] for f, p in zip(links.fixed, links.pose, strict=True)]
        gap = np.column_stack([links.pose[:, 0], shifts]) - difference @ poses[1:]
        gap[:, 0] = wrapped(gap[:, 0])
        return gap

    for _ in range(_ROUNDS):
        gap = gaps()
        off = np.hypot(gap[:, 0], np.linalg.norm(gap[:, 1:], axis=1) / radius) / _DOUBT
        score = np.clip(links.score, 0.02, 0.97)
        weights = np.square(score**2 / (1 - score**2)) / (1 + off**2) ** 2 + 1e-12
        weighted = difference.T @ sparse.diags_array(weights)
        normal = (weighted @ difference).tocsc()
        poses[1:, 0] += spsolve(normal, weighted @ gap[:, 0])
        poses[1:, 1:] += spsolve(normal, weighted @ gaps()[:, 1:]).reshape(-1, 2)
    return poses
