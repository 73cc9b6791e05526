"""The forces of t-SNE, in two or three dimensions.

Repulsion is Barnes-Hut by group: all points of a small box share one list of sources (far boxes
and near points), so the tree is walked seldom and the inner loop compiles to vector instructions.
Positions are (3, points); a flat layout keeps its third row at zero.
"""

import numpy as np

from ionscape.core._jit import kernel

_LEAF_POINTS = 16
_GROUP_POINTS = 160
# Columns of the tree's two tables.
START, STOP, CHILD = 0, 1, 2
_MEAN, _LOW, _HIGH, _SPREAD = 0, 3, 6, 9
LINK_COLUMNS, BOX_COLUMNS = 3, 10


@kernel
def _measure(placed: np.ndarray, start: int, stop: int, box: np.ndarray) -> None:
    for axis in range(3):
        values = placed[axis, start:stop]
        low = high = values[0]
        total = np.float32(0)
        for i in range(len(values)):
            low, high, total = min(low, values[i]), max(high, values[i]), total + values[i]
        box[_MEAN + axis], box[_LOW + axis], box[_HIGH + axis] = total / len(values), low, high


@kernel
def _place(positions: np.ndarray, order: np.ndarray, placed: np.ndarray) -> None:
    for axis in range(3):
        for i in range(len(order)):
            placed[axis, i] = positions[axis, order[i]]


@kernel
def build_tree(
    positions: np.ndarray,
    order: np.ndarray,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
    groups: np.ndarray,
) -> tuple[int, int]:
    """Halve boxes along their longest side; return the numbers of boxes and of groups.

    `order` is rearranged so that every box is a run of it. `fit_boxes` must follow.
    """
    _place(positions, order, placed)
    links[0, START], links[0, STOP] = 0, len(order)
    node, nodes, groups[0] = 0, 1, 0
    group_count = 1 if len(order) <= _GROUP_POINTS else 0
    while node < nodes:
        start, stop, links[node, CHILD] = links[node, START], links[node, STOP], -1
        if stop - start > _LEAF_POINTS:
            box = boxes[node]
            _measure(placed, start, stop, box)
            longest, length = 0, np.float32(-1)
            for axis in range(3):
                if box[_HIGH + axis] - box[_LOW + axis] > length:
                    longest, length = axis, box[_HIGH + axis] - box[_LOW + axis]
            cut = (box[_LOW + longest] + box[_HIGH + longest]) / np.float32(2)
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
            for side in range(2):
                first, last = left if side else start, stop if side else left
                links[nodes, START], links[nodes, STOP] = first, last
                if last - first <= _GROUP_POINTS < stop - start:
                    groups[group_count] = nodes
                    group_count += 1
                nodes += 1
        node += 1
    return nodes, group_count


@kernel
def fit_boxes(
    nodes: int,
    positions: np.ndarray,
    order: np.ndarray,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
) -> None:
    """Fit every box to where its points are now. `placed` becomes ``positions[:, order]``."""
    _place(positions, order, placed)
    for node in range(nodes - 1, -1, -1):
        start, stop, child = links[node, START], links[node, STOP], links[node, CHILD]
        box = boxes[node]
        if child < 0:
            _measure(placed, start, stop, box)
        else:
            one, other = boxes[child], boxes[child + 1]
            share = np.float32(links[child, STOP] - start) / np.float32(stop - start)
            for axis in range(3):
                mean, low, high = _MEAN + axis, _LOW + axis, _HIGH + axis
                box[mean] = other[mean] + share * (one[mean] - other[mean])
                box[low], box[high] = min(one[low], other[low]), max(one[high], other[high])
        box[_SPREAD] = 0
        for axis in range(3):
            box[_SPREAD] += (box[_HIGH + axis] - box[_LOW + axis]) ** 2


@kernel
def _gather_sources(
    group: int,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
    angle: float,
    stack: np.ndarray,
    sources: np.ndarray,
) -> np.int64:
    """List what repels this group, as rows x, y, z and mass; return the length of the list."""
    start, stop = links[group, START], links[group, STOP]
    count, depth, stack[0] = np.uint64(0), 1, 0  # unsigned: numba then has no wrapping to check
    while depth:
        depth -= 1
        node = np.uint64(stack[depth])
        distance = np.float32(0)
        for axis in range(3):
            mean = boxes[node, _MEAN + axis]
            gap = max(boxes[group, _LOW + axis] - mean, mean - boxes[group, _HIGH + axis])
            distance += max(gap, np.float32(0)) ** 2
        # The kernel is flat within a distance of 1, so small boxes count as far even when near.
        overlaps = (links[node, START] < stop) & (start < links[node, STOP])
        if boxes[node, _SPREAD] < angle * angle * (distance + 0.25) and not overlaps:
            for axis in range(3):
                sources[axis, count] = boxes[node, _MEAN + axis]
            sources[3, count] = links[node, STOP] - links[node, START]
            count += np.uint64(1)
        elif links[node, CHILD] < 0:
            for i in range(np.uint64(links[node, START]), np.uint64(links[node, STOP])):
                for axis in range(3):
                    sources[axis, count] = placed[axis, i]
                sources[3, count] = 1
                count += np.uint64(1)
        else:
            stack[depth], stack[depth + 1] = links[node, CHILD], links[node, CHILD] + 1
            depth += 2
    return np.int64(count)


@kernel
def repel(
    groups: np.ndarray,
    order: np.ndarray,
    placed: np.ndarray,
    links: np.ndarray,
    boxes: np.ndarray,
    angle: float,
    repulsion: np.ndarray,
) -> float:
    """Write the sum of u² (y_i - y_j) for the points of these groups; return their sum of u."""
    sources = np.empty((4, len(order) + 32), np.float32)
    stack = np.empty(len(order) + 2, np.int32)
    xs, ys, zs, masses = sources[0], sources[1], sources[2], sources[3]
    normaliser = 0.0
    for group in groups:
        count = _gather_sources(group, placed, links, boxes, angle, stack, sources)
        while count % 32:  # weightless padding spares the vector loop its scalar tail
            xs[count] = ys[count] = zs[count] = masses[count] = 0
            count += 1
        for i in range(links[group, START], links[group, STOP]):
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
    packed: np.ndarray,
    attraction: np.ndarray,
) -> None:
    """Write the sum of P_ij u (y_i - y_j) for points `first` to `last`.

    `packed` is x, y, z, 1 for each point in turn, so that one 16-byte move fetches a neighbour.
    """
    near = np.empty(len(packed), np.float32)
    points, near_points = packed.view(np.complex128), near.view(np.complex128)
    for i in range(first, last):
        row, weights = columns[starts[i] : starts[i + 1]], affinities[starts[i] : starts[i + 1]]
        for j in range(len(row)):
            near_points[j] = points[row[j]]
        x, y, z = packed[4 * i], packed[4 * i + 1], packed[4 * i + 2]
        fx = fy = fz = np.float32(0)
        for j in range(len(row)):
            dx, dy, dz = x - near[4 * j], y - near[4 * j + 1], z - near[4 * j + 2]
            pull = weights[j] / (near[4 * j + 3] + dx * dx + dy * dy + dz * dz)
            fx, fy, fz = fx + pull * dx, fy + pull * dy, fz + pull * dz
        attraction[0, i], attraction[1, i], attraction[2, i] = fx, fy, fz
