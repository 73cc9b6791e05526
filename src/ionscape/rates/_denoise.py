"""Edge-preserving smoothing of one image: weighted total variation under an upper bound."""

import numpy as np

from ionscape.core._jit import kernel

from ._grid import Grid

_F = np.float32
_PRIMAL_STEP, _DUAL_STEP = 0.25, 0.5  # their product must not pass 1/8
_STEPS = 30
_STRENGTH = 0.85  # these three are in sd of the noise
_SECOND_STRENGTH = 1.15
_EDGE_SD = 1.5
_VALUE, _AHEAD, _TARGET, _KEEP, _BOUND, _FLOW_X, _FLOW_Y, _LINK_X, _LINK_Y = range(9)


@kernel
def _push(flow: np.ndarray, link: np.ndarray, here: np.ndarray, there: np.ndarray) -> None:
    for x in range(len(flow)):
        flow[x] = min(max(flow[x] + _F(_DUAL_STEP) * (there[x] - here[x]), -link[x]), link[x])


@kernel
def _relax(planes: np.ndarray, height: int, width: int) -> None:
    """Chambolle and Pock's steps. Each follows a row behind the last, to stay in the cache."""
    for front in range(1, height - 1 + _STEPS):
        for row in range(min(front, height - 2), max(front - _STEPS, 0), -1):
            a, b = row * width + 1, (row + 1) * width - 1
            value, ahead = planes[_VALUE][a:b], planes[_AHEAD][a:b]
            right, down = planes[_FLOW_X][a:b], planes[_FLOW_Y][a:b]
            _push(right, planes[_LINK_X][a:b], ahead, planes[_AHEAD][a + 1 : b + 1])
            _push(down, planes[_LINK_Y][a:b], ahead, planes[_AHEAD][a + width : b + width])
            left, up = planes[_FLOW_X][a - 1 : b - 1], planes[_FLOW_Y][a - width : b - width]
            target, keep, bound = planes[_TARGET][a:b], planes[_KEEP][a:b], planes[_BOUND][a:b]
            for x in range(b - a):
                moved = value[x] + _F(_PRIMAL_STEP) * (right[x] - left[x] + down[x] - up[x])
                new = min(target[x] + keep[x] * (moved - target[x]), bound[x])
                ahead[x] = new + new - value[x]
                value[x] = new


@kernel
def _loosen(link: np.ndarray, here: np.ndarray, there: np.ndarray) -> None:
    """Free the links across the edges that were found, which would otherwise lose contrast."""
    for x in range(len(there)):
        jump = (there[x] - here[x]) * _F(1 / _EDGE_SD)
        link[x] *= _F(_SECOND_STRENGTH / _STRENGTH) / (_F(1) + jump * jump)


@kernel
def _smooth(
    targets: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    order: np.ndarray,
    cells: np.ndarray,
    boxes: np.ndarray,
    out: np.ndarray,
) -> None:
    for box in range(len(boxes)):
        start, stop, height, width = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
        planes = np.zeros((9, height * width), _F)
        inside = np.zeros(height * width, _F)
        for index in range(start, stop):
            pixel, cell = order[index], cells[index]
            inside[cell] = 1
            planes[_TARGET, cell], planes[_BOUND, cell] = targets[pixel], bounds[pixel]
            planes[_VALUE, cell] = planes[_AHEAD, cell] = min(targets[pixel], bounds[pixel])
            planes[_KEEP, cell] = _F(1) / (_F(1) + _F(_PRIMAL_STEP) * weights[pixel])
        for cell in cells[start:stop]:
            planes[_LINK_X, cell] = _STRENGTH * inside[cell + 1]
            planes[_LINK_Y, cell] = _STRENGTH * inside[cell + width]
        if stop - start > 1:
            _relax(planes, height, width)
            _loosen(planes[_LINK_X], planes[_VALUE], planes[_VALUE][1:])
            _loosen(planes[_LINK_Y], planes[_VALUE], planes[_VALUE][width:])
            _relax(planes, height, width)
        for index in range(start, stop):
            out[order[index]] = planes[_VALUE, cells[index]]


class Smoother:
    """Smooths images of these pixels, each group by itself in a box with an empty border."""

    def __init__(self, pixels: Grid) -> None:
        self._order = np.argsort(pixels.groups, kind="stable")
        starts = np.flatnonzero(np.diff(pixels.groups[self._order], prepend=-1))
        sizes = np.diff(starts, append=len(pixels))
        places = np.stack([pixels.rows, pixels.columns], axis=1)[self._order].astype(np.int64)
        places -= np.repeat(np.minimum.reduceat(places, starts), sizes, axis=0) - 1
        shapes = np.maximum.reduceat(places, starts) + 2
        self._cells = places[:, 0] * np.repeat(shapes[:, 1], sizes) + places[:, 1]
        self._boxes = np.column_stack([starts, starts + sizes, shapes])

    def __call__(self, targets: np.ndarray, weights: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """All in units of the noise's sd, so that a usual pixel has a weight of 1."""
        out = np.empty(len(targets), _F)
        given = (np.ascontiguousarray(values, _F) for values in (targets, weights, bounds))
        _smooth(*given, self._order, self._cells, self._boxes, out)
        return out
