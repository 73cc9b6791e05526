"""The forces of t-SNE, in two or three dimensions.

Repulsion is Barnes-Hut by leaf: all points of a leaf share one list of sources (far boxes and
near points), so the inner loop has no branches and compiles to vector instructions.
Positions are (3, points); a flat layout keeps its third row at zero.
"""

import numpy as np

from ionscape.core._jit import kernel

_LEAF_POINTS = 24
# Columns of the tree's two tables.
START, STOP, CHILD = 0, 1, 2
_MEAN, _LOW, _HIGH, _SPREAD = 0, 3, 6, 9
LINK_COLUMNS, BOX_COLUMNS = 3, 10


@kernel
def build_tree(
    positions: np.ndarray,
    order: np.ndarray,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
    leaves: np.ndarray,
) -> int:
    """Halve boxes along their longest side; return the number of leaves.

    `order` is rearranged so that every box is a run of it, and `placed` is ``positions[:, order]``.
    """
    for axis in range(3):
        for i in range(len(order)):
            placed[axis, i] = positions[axis, order[i]]
    links[0, START], links[0, STOP] = 0, len(order)
    node, nodes, leaf_count = 0, 1, 0
    while node < nodes:
        start, stop = links[node, START], links[node, STOP]
        longest, length, spread = 0, np.float32(-1), np.float32(0)
        for axis in range(3):
            values = placed[axis, start:stop]
            low = high = values[0]
            total = np.float32(0)
            for i in range(len(values)):
                low, high, total = min(low, values[i]), max(high, values[i]), total + values[i]
            boxes[node, _MEAN + axis] = total / len(values)
            boxes[node, _LOW + axis], boxes[node, _HIGH + axis] = low, high
            spread += (high - low) * (high - low)
            if high - low > length:
                longest, length = axis, high - low
        boxes[node, _SPREAD], links[node, CHILD] = spread, -1
        if stop - start <= _LEAF_POINTS:
            leaves[leaf_count] = node
            leaf_count += 1
        else:
            cut = boxes[node, _LOW + longest] + length / np.float32(2)
            left, right = start, stop - 1
            while left <= right:
                if placed[longest, left] < cut:
                    left += 1
                elif placed[longest, right] >= cut:
                    right -= 1
                else:
                    order[left], order[right] = order[right], order[left]
                    for axis in range(3):
                        held = placed[axis, left]
                        placed[axis, left], placed[axis, right] = placed[axis, right], held
            if not start < left < stop:  # coincident points
                left = (start + stop) // 2
            links[node, CHILD] = nodes
            links[nodes, START], links[nodes, STOP] = start, left
            links[nodes + 1, START], links[nodes + 1, STOP] = left, stop
            nodes += 2
        node += 1
    return leaf_count


@kernel
def _gather_sources(
    leaf: int,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
    angle: float,
    stack: np.ndarray,
    sources: np.ndarray,
) -> int:
    """List what repels this leaf, as rows x, y, z and mass; return the length of the list."""
    count, depth, stack[0] = 0, 1, 0
    while depth:
        depth -= 1
        node = stack[depth]
        distance = np.float32(0)
        for axis in range(3):
            mean = boxes[node, _MEAN + axis]
            gap = max(boxes[leaf, _LOW + axis] - mean, mean - boxes[leaf, _HIGH + axis])
            distance += max(gap, np.float32(0)) ** 2
        # The kernel is flat within a distance of 1, so small boxes count as far even when near.
        holds_leaf = links[node, START] <= links[leaf, START] < links[node, STOP]
        if boxes[node, _SPREAD] < angle * angle * (distance + 0.25) and not holds_leaf:
            for axis in range(3):
                sources[axis, count] = boxes[node, _MEAN + axis]
            sources[3, count] = links[node, STOP] - links[node, START]
            count += 1
        elif links[node, CHILD] < 0:
            for i in range(links[node, START], links[node, STOP]):
                for axis in range(3):
                    sources[axis, count] = placed[axis, i]
                sources[3, count] = 1
                count += 1
        else:
            stack[depth], stack[depth + 1] = links[node, CHILD], links[node, CHILD] + 1
            depth += 2
    return count


@kernel
def repel(
    leaves: np.ndarray,
    order: np.ndarray,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
    angle: float,
    repulsion: np.ndarray,
) -> float:
    """Write the sum of u² (y_i - y_j) for the points of these leaves; return their sum of u."""
    sources = np.empty((4, len(order) + 32), np.float32)
    stack = np.empty(len(order) + 2, np.int32)
    xs, ys, zs, masses = sources[0], sources[1], sources[2], sources[3]
    normaliser = 0.0
    for leaf in leaves:
        count = _gather_sources(leaf, placed, links, boxes, angle, stack, sources)
        while count % 32:  # weightless padding spares the vector loop its scalar tail
            xs[count] = ys[count] = zs[count] = masses[count] = 0
            count += 1
        for i in range(links[leaf, START], links[leaf, STOP]):
            x, y, z = placed[0, i], placed[1, i], placed[2, i]
            fx = fy = fz = total = np.float32(0)
            for j in range(count):
                dx, dy, dz = x - xs[j], y - ys[j], z - zs[j]
                u = np.float32(1) / (np.float32(1) + dx * dx + dy * dy + dz * dz)
                total += masses[j] * u
                push = masses[j] * u * u
                fx, fy, fz = fx + push * dx, fy + push * dy, fz + push * dz
            repulsion[0, order[i]], repulsion[1, order[i]], repulsion[2, order[i]] = fx, fy, fz
            normaliser += float(total) - 1  # less the point's own term
    return normaliser


@kernel
def attract(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    affinities: np.ndarray,
    positions: np.ndarray,
    attraction: np.ndarray,
) -> None:
    """Write the sum of P_ij u (y_i - y_j) for points `first` to `last`."""
    xs, ys, zs = positions[0], positions[1], positions[2]
    near = np.empty((3, positions.shape[1]), np.float32)
    near_x, near_y, near_z = near[0], near[1], near[2]
    for i in range(first, last):
        row, weights = columns[starts[i] : starts[i + 1]], affinities[starts[i] : starts[i + 1]]
        for j in range(len(row)):
            near_x[j], near_y[j], near_z[j] = xs[row[j]], ys[row[j]], zs[row[j]]
        x, y, z = xs[i], ys[i], zs[i]
        fx = fy = fz = np.float32(0)
        for j in range(len(row)):
            dx, dy, dz = x - near_x[j], y - near_y[j], z - near_z[j]
            pull = weights[j] / (np.float32(1) + dx * dx + dy * dy + dz * dz)
            fx, fy, fz = fx + pull * dx, fy + pull * dy, fz + pull * dz
        attraction[0, i], attraction[1, i], attraction[2, i] = fx, fy, fz
