"""A joint characteristic function held as polynomials on rectangles of the half-plane a >= 0.

On each, phi(a, b) is the tensor interpolant at the nodes of `panels.py`. The other half-plane follows from
phi(-a, -b) = conj phi(a, b).
"""

from dataclasses import dataclass

import numpy as np

from analytic import work
from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.inversion.frame import Frame
from analytic.inversion.panels import nodes, roughness

_MOST_TILES = 4000
_BATCH = 64
_WORK_PER_TILE = 80  # for each measure, beside the steps that `transform/riccati.py` charges


@dataclass(frozen=True)
class Tiles:
    boxes: Floats  # rows (a start, a end, b start, b end)
    values: Complexes  # measure, tile, a node, b node
    on_axis: Complexes  # measure, tile, b node: the values at a = 0
    roughness: float


def cover(frame: Frame, a_panels: Floats, b_panels: Floats, tolerance: float) -> Tiles:
    """Spread outwards from the origin for as long as the function matters, halving the rough tiles.

    The panels that hold the function along each axis make the first guess at the tiles.
    """
    a_edges, b_edges = _doubling_on(a_panels), _doubling_on(b_panels)

    def box(i: int, j: int) -> list[float]:
        b = b_edges[j : j + 2] if j >= 0 else -b_edges[~j : ~j + 2][::-1]
        return [*a_edges[i : i + 2], *b]

    cells = [(0, 0), (0, -1)]
    seen, halves = set(cells), np.empty((0, 4))
    kept, spent = [], 0
    while cells or len(halves):
        boxes = np.vstack([*(box(*cell) for cell in cells), halves])
        spent += len(boxes)
        if spent > _MOST_TILES:
            raise AccuracyError(
                "the joint law has too much fine structure to invert, as when the variance is nearly "
                "always zero or the law has atoms; use simulation"
            )
        values, on_axis = _evaluate(frame, boxes)
        work.charge(_WORK_PER_TILE * len(values) * len(boxes))
        both = np.concatenate([values, values - normal_part(boxes, on_axis)])
        rough_a = roughness(both.swapaxes(2, 3)).max(axis=(0, 2))
        rough_b = roughness(both).max(axis=(0, 2))
        rough = np.maximum(rough_a, rough_b)
        smooth = rough <= tolerance
        kept.append((boxes[smooth], values[:, smooth], on_axis[:, smooth], rough[smooth]))
        halves = _halve(boxes[~smooth], (rough_a > rough_b)[~smooth])
        alive = (np.abs(both[:, : len(cells)]) > tolerance / 4).any(axis=0)
        cells = sorted(_neighbours(cells, alive) - seen)
        seen.update(cells)
    all_boxes, all_values, all_on_axis, all_rough = zip(*kept, strict=True)
    return Tiles(
        np.concatenate(all_boxes),
        np.concatenate(all_values, axis=1),
        np.concatenate(all_on_axis, axis=1),
        float(np.concatenate(all_rough).sum()),
    )


def normal_part(boxes: Floats, on_axis: Complexes) -> Complexes:
    """The function that the pair would have if P were standard normal and independent of Q."""
    return np.exp(-0.5 * nodes(boxes[:, :2]) ** 2)[:, :, None] * on_axis[:, :, None, :]


def _doubling_on(panels: Floats) -> Floats:
    return np.concatenate([panels[:, 0], panels[-1, 1] * 2.0 ** np.arange(40)])


def _evaluate(frame: Frame, boxes: Floats) -> tuple[Complexes, Complexes]:
    a = np.column_stack([np.zeros(len(boxes)), nodes(boxes[:, :2])])[:, :, None]
    b = nodes(boxes[:, 2:])[:, None, :]
    batches = [frame.cf(a[k : k + _BATCH], b[k : k + _BATCH]) for k in range(0, len(boxes), _BATCH)]
    values = np.concatenate(batches, axis=1)
    return values[:, :, 1:], values[:, :, 0]


def _halve(boxes: Floats, along_a: np.ndarray) -> Floats:
    rows, start = np.arange(len(boxes)), np.where(along_a, 0, 2)
    lower, upper = boxes.copy(), boxes.copy()
    lower[rows, start + 1] = upper[rows, start] = (boxes[rows, start] + boxes[rows, start + 1]) / 2
    return np.vstack([lower, upper])


def _neighbours(cells: list[tuple[int, int]], alive: np.ndarray) -> set[tuple[int, int]]:
    """The cells across each edge on which the function still matters."""
    edges = {(1, 0): alive[:, -1], (-1, 0): alive[:, 0], (0, 1): alive[:, :, -1], (0, -1): alive[:, :, 0]}
    return {
        (i + di, j + dj)
        for (di, dj), edge in edges.items()
        for i, j in (cells[k] for k in np.flatnonzero(edge.any(axis=1)))
        if i + di >= 0
    }
