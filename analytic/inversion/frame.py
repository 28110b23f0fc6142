"""Coordinates (P, Q) in which even a nearly singular pair is round.

P runs along the line on which the law concentrates, and Q across it. Where the factors are known, each
moves one coordinate only, so that its slowly decaying ridge of frequencies lies along an axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.inversion.pair import Transform
from analytic.inversion.univariate import Variable

# A measure is named by the powers (p1, p2) in its density exp(p1 X1 + p2 X2).
PRICING_MEASURE = ((0.0, 0.0),)
WITH_SHARE_MEASURES = ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))
# Thickness given to every law, relative to its legs, so that a singular one needs no method of its own.
# Less would drown in the rounding of nearly cancelling frequencies.
_BLUR = 2e-7
_CONSTANT = 1e-14  # the scale of a leg that does not move


class Combinations:
    """Linear combinations of the two log-returns, under one or several measures."""

    def __init__(self, pair: Transform, measures: Sequence[tuple[float, float]] = PRICING_MEASURE) -> None:
        self.pair, self._powers = pair, np.array(measures)
        legs = (
            Variable.locate(lambda u: pair.cf(u, 0)[None], _CONSTANT),
            Variable.locate(lambda u: pair.cf(0, u)[None], _CONSTANT),
        )
        self.scales = np.array([leg.scale for leg in legs])
        self._sizes = self.scales + np.abs([leg.centre for leg in legs])
        self.constant = self.scales < 2 * np.maximum(_CONSTANT, _BLUR * self._sizes)

    def cf(self, u1: Floats, u2: Floats) -> Complexes:
        """The joint characteristic function, with a first axis for the measures."""
        p1, p2 = self._powers.T.reshape(2, -1, *[1] * np.ndim(u1))
        return self.pair.cf(u1 - 1j * p1, u2 - 1j * p2)

    def variable(self, weights: Floats) -> Variable:
        blur = _BLUR * float(np.abs(weights) @ self._sizes)
        return Variable.locate(lambda u: self.cf(weights[0] * u, weights[1] * u), blur)


@dataclass(frozen=True)
class Frame:
    """P = weights[0] . X and Q = weights[1] . X."""

    combinations: Combinations
    weights: Floats
    p: Variable
    q: Variable

    @property
    def matrix(self) -> Floats:
        """With `offset`, the map from log-returns to the standardised coordinates."""
        return self.weights / np.array([[self.p.scale], [self.q.scale]])

    @property
    def offset(self) -> Floats:
        return -np.array([self.p.centre / self.p.scale, self.q.centre / self.q.scale])

    @property
    def singular(self) -> bool:
        """Whether the law's only thickness is the blur."""
        return self.q.scale < self.q.blur and self.mass_on_a_line > 0.99

    @property
    def mass_on_a_line(self) -> float:
        """The size of Q's atom, as when one factor moves both legs on the paths that have no jump."""
        return float(abs(self.q.cf(np.array([1 / self.q.blur]))[0, 0]))

    @property
    def may_jump(self) -> bool:
        """As may a model whose factors are not known."""
        is_jump = self.combinations.pair.is_jump()
        return any(is_jump) or not is_jump

    @property
    def blur(self) -> float:
        """About the most by which the blur moves a probability."""
        return _BLUR * min(self.q.blur / self.q.scale, 1.0) ** 3

    def cf(self, a: Floats, b: Floats) -> Complexes:
        """The characteristic function of the standardised coordinates, for each measure."""
        (p1, p2), (q1, q2) = self.matrix
        standardiser = self.p.standardiser(a) * self.q.standardiser(b)
        return self.combinations.cf(a * p1 + b * q1, a * p2 + b * q2) * standardiser

    def correlation(self) -> float:
        """Of P and Q; exact if they are normal, and otherwise a guide that heavy tails do not disturb."""
        together, apart = np.log(np.abs(self.cf(np.full(2, 0.5), np.array([0.5, -0.5]))[0]))
        return float(2 * (apart - together))


def choose_frame(combinations: Combinations) -> Frame:
    loadings = combinations.pair.loadings()
    if not loadings.any() or combinations.constant.any():
        return _by_regression(combinations)
    # The paths with no jump lie along the main one of the other factors, however large the jumps are.
    sizes = np.linalg.norm(loadings / combinations.scales, axis=1)
    main = loadings[np.where(combinations.pair.is_jump(), -1.0, sizes).argmax()]
    across = _blind_to(main)
    q = combinations.variable(across)
    if any(combinations.pair.is_jump()):
        q = q.centred_on_peak()
    second = loadings[np.abs(loadings @ across).argmax()]
    if abs(second @ across) > 10 * q.blur:
        frame = _frame(combinations, _blind_to(second), across, q)
        if _is_sharp(frame.p) and abs(frame.correlation()) < 0.7:
            return frame
    plain = _frame(combinations, 1 / combinations.scales, across, q)
    along = plain.weights[0] - plain.correlation() * plain.p.scale / q.scale * across
    frame = _frame(combinations, along, across, q)
    return frame if _is_sharp(frame.p) else plain


def _is_sharp(p: Variable) -> bool:
    """A P made of nearly cancelling legs would be blurred along the law, where that is not harmless."""
    return p.blur < 1e-4 * p.scale


def _by_regression(combinations: Combinations) -> Frame:
    """P = X2 and Q = X1 - beta X2."""
    weights = np.array([[0.0, 1.0], [1.0, 0.0]])
    p = combinations.variable(weights[0])
    for _ in range(20):
        frame = Frame(combinations, weights, p, combinations.variable(weights[1]))
        correlation = frame.correlation()
        if abs(correlation) < 0.01:
            break
        weights = weights - [[0, 0], [0, correlation * frame.q.scale / p.scale]]
    return frame


def _frame(combinations: Combinations, along: Floats, across: Floats, q: Variable) -> Frame:
    return Frame(combinations, np.array([along, across]), combinations.variable(along), q)


def _blind_to(loading: Floats) -> Floats:
    return np.array([loading[1], -loading[0]]) / np.abs(loading).max()
