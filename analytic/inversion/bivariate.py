"""The joint law from its characteristic function: the density, and the mass on one side of a curve.

P and Q are the standardised coordinates of `frame.py`, with the characteristic function phi(a, b). Let
G(p, q) dq = Prob(P <= p, Q in dq). By Green's theorem,

    Prob((P, Q) in a region) = integral of G dq around its edge.

Gil-Pelaez's (1951) formula in p, less that of a standard normal law N, which removes the pole at a = 0, gives

    G(p, q) = N(p) f(q) + Re integral over a > 0 and all b of
              (phi(a, b) - exp(-a^2 / 2) phi(0, b)) exp(-i a p - i b q) / (-i a) / (2 pi^2),

where f is Q's density. `tiles.py` holds phi, `series.py` sums G, and `contours.py` integrates it. Where the
edge runs clear of the law, G is 0 or f, and needs no quadrature. For many edges at once, `table.py`
interpolates G.
"""

from functools import cached_property, partial

import numpy as np

from analytic import work
from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.inversion.contours import integrate
from analytic.inversion.frame import Frame
from analytic.inversion.panels import ORDER, TO_WAVES, TRUNCATION, nodes, over_frequency
from analytic.inversion.series import Series, evaluate
from analytic.inversion.table import NO_TABLE, Table, tabulate
from analytic.inversion.tiles import cover, normal_part
from analytic.inversion.univariate import Univariate

_LINES_WORTH_A_TABLE = 32
_REACH, _FINENESS = 4.0, 8.0  # see `_longest_pieces`
# In the units of `work.py`, for each tile: to sum the series at a point, and at the points of one rule.
_WORK_PER_POINT, _WORK_PER_RULE = 0.035, 0.7
_ORDINARY_TILES, _ORDINARY_RULES = 300, 20  # the rules are for one curve, with no table


class Bivariate:
    def __init__(self, frame: Frame, tolerance: float) -> None:
        self.frame, self._tolerance = frame, tolerance
        self._q = Univariate(self.frame.q)
        self.tiles = cover(self.frame, Univariate(self.frame.p).panels, self._q.panels, tolerance)
        (a_panels, a_index), (b_panels, b_index) = (_by_width(self.tiles.boxes[:, k : k + 2]) for k in (0, 2))
        panels_of_tile = np.column_stack([a_index, len(a_panels) + b_index])
        self._series = partial(Series, np.vstack([a_panels, b_panels]), len(a_panels), panels_of_tile)
        self._truncation = TRUNCATION / np.diff([a_panels[0], b_panels[0]]).ravel()
        inverse = np.linalg.inv(self.frame.matrix)
        centre, width = -inverse @ self.frame.offset, np.abs(inverse) @ self._truncation
        self._lowest, self._highest = centre - width, centre + width
        self._orientation = np.sign(np.linalg.det(self.frame.matrix))
        self._p_rises_with = inverse[:, 0] >= 0

    @property
    def error(self) -> float:
        """A generous estimate of the error in a probability. The factor was set against tighter runs."""
        return self.tiles.roughness / 30 + self.frame.blur

    @property
    def cdf_error(self) -> float:
        """With that of the quadrature along the edges, which has reached a tenth of the tolerance."""
        return self.error + self._tolerance / 4

    def density(self, x1: Floats, x2: Floats) -> Floats:
        """At flat arrays of points, under the first measure; and a second row with its likely error."""
        points = np.clip(np.column_stack([x1, x2]), self._lowest, self._highest)
        p, q = (points @ self.frame.matrix.T + self.frame.offset).T.copy()
        work.charge(_WORK_PER_POINT * p.size * (len(self.tiles.boxes) - _ORDINARY_TILES))
        out = np.empty(p.size)
        evaluate(self._series(self._density_coefficients), p, q, out)
        within = (np.abs(p) < 0.999 * self._truncation[0]) & (np.abs(q) < 0.999 * self._truncation[1])
        error = self.error / (1 + np.hypot(p, q))
        return np.array([np.maximum(out, 0), error]) * within * abs(np.linalg.det(self.frame.matrix))

    def cdf(self, x1: Floats, x2: Floats) -> Floats:
        """At flat arrays of points, under the first measure."""
        x1, x2 = np.clip(np.column_stack([x1, x2]), self._lowest, self._highest).T
        low1, low2 = self._lowest
        table = self._table if len(np.unique(x1)) + len(np.unique(x2)) >= _LINES_WORTH_A_TABLE else NO_TABLE
        around = self._along_lines(table, 1, x2, x1) - self._along_lines(table, 0, x1, x2)
        corner = self._q_cdf(low1, low2)[0]
        if not self._p_rises_with[0]:
            around += corner - self._q_cdf(low1, x2)[0]
        if not self._p_rises_with[1]:
            around += self._q_cdf(x1, low2)[0] - corner
        return np.clip(self._orientation * around, 0, 1)

    def mass_above(self, leg: int, slope: float, level: float, weights: Floats) -> float:
        """Of {the other leg > log(exp(this leg + slope) + exp(level))}, in a weighted sum of the measures."""
        size = np.abs(weights).sum()
        series = self._series(np.tensordot(weights / size, self._g_coefficients, 1))
        low, high = self._lowest[leg], self._highest[leg]
        (_, _, first_q), (along, _, last_q) = self._integrate(
            series, NO_TABLE, leg, np.array([[slope, level, low, low], [slope, level, low, high]])
        )
        # Close the region with two rays on which the other leg runs to infinity. One has no mass behind it.
        rises = self._p_rises_with[leg]
        q_cdf = self._q.standard_cdf(last_q if rises else first_q)
        orientation = self._orientation * (1 if leg == 1 else -1)
        ray = q_cdf if rises == (orientation > 0) else 1 - q_cdf
        return float(weights @ ray - orientation * size * along)

    def _along_lines(self, table: Table, leg: int, ends: Floats, levels: Floats) -> Floats:
        """G dq, as `leg` climbs to each end with the other leg at its level. Points on a line share work."""
        order = np.lexsort((ends, levels))
        ends, levels = ends[order], levels[order]
        first = np.diff(levels, prepend=np.nan) != 0
        starts = np.where(first, self._lowest[leg], np.roll(ends, 1))
        curves = np.column_stack([np.full(len(ends), -np.inf), levels, starts, ends])
        pieces = self._integrate(self._series(self._g_coefficients[0]), table, leg, curves)[:, 0]
        running = pieces.cumsum()
        out = np.empty(len(ends))
        out[order] = running - (running - pieces)[first][first.cumsum() - 1]
        return out

    def _integrate(self, series: Series, table: Table, leg: int, curves: Floats) -> Floats:
        weights = self.frame.matrix[:, [leg, 1 - leg]]
        axes = np.column_stack([weights, self.frame.offset, self._truncation, self._longest_pieces])
        out = np.zeros((len(curves), 3))
        per_rule = _WORK_PER_RULE * len(self.tiles.boxes)
        free = _WORK_PER_RULE * _ORDINARY_TILES * _ORDINARY_RULES * len(curves) if table is NO_TABLE else 0
        most = 1 + int((work.left() + free) / per_rule)
        sums = integrate(series, table, np.ascontiguousarray(axes), curves, self._tolerance, most, out)
        work.charge(per_rule * sums - free)
        if not out[:, 1].max(initial=0) <= self._tolerance:
            raise AccuracyError("the joint law is too irregular to integrate; use simulation")
        return out

    @cached_property
    def _longest_pieces(self) -> Floats:
        """The reach and the growth of `contours.py`, for p and q.

        With jumps, the paths that have none can make a peak in Q so narrow that it falls between the nodes
        of a rule. Q's panels show it: one of width w that ends at u holds a feature of size 1 / u, at up to
        about 1 / w from the centre.
        """
        limits = np.array([[_REACH, 1.0], [_REACH, 1.0]])
        if self.frame.may_jump:
            starts, ends = self._q.panels.T
            limits[1] = np.minimum(limits[1], (TRUNCATION / ends[-1], _FINENESS * (1 - starts / ends).min()))
        return limits

    def _q_cdf(self, x1: Floats, x2: Floats) -> Floats:
        return self._q.cdf(self.frame.weights[1, 0] * x1 + self.frame.weights[1, 1] * x2)

    @cached_property
    def _table(self) -> Table:
        return tabulate(self._series(self._g_coefficients[0]), self._truncation, self._tolerance / 30)

    @cached_property
    def _g_coefficients(self) -> Floats:
        tiles = self.tiles
        rest = tiles.values - normal_part(tiles.boxes, tiles.on_axis)
        over_a = over_frequency(np.eye(ORDER, dtype=complex), nodes(tiles.boxes[:, :2])[:, None, :])
        return _coefficients(TO_WAVES @ over_a.swapaxes(1, 2) @ rest, tiles.on_axis)

    @cached_property
    def _density_coefficients(self) -> Floats:
        return _coefficients(TO_WAVES @ self.tiles.values[0], np.zeros_like(self.tiles.on_axis[0]))


def _coefficients(waves_in_a: Complexes, on_axis: Complexes) -> Floats:
    rows = np.concatenate([waves_in_a, np.pi * on_axis[..., None, :]], axis=-2)
    waves = rows.reshape(-1, ORDER) @ (TO_WAVES.T / (2 * np.pi**2))
    return waves.reshape(*rows.shape[:-2], -1).view(np.float64)


def _by_width(panels: Floats) -> tuple[Floats, np.ndarray]:
    """The distinct panels, narrowest first, and the place of each given panel among them."""
    distinct, index = np.unique(np.hstack([np.diff(panels), panels]), axis=0, return_inverse=True)
    return distinct[:, 1:].copy(), index.ravel()
