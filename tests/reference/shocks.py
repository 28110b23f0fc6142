"""Two contracts under deterministic factors and one JumpFactor, with no characteristic function.

Up to a horizon t, the jumps move every contract by a multiple of one sum, S = sum of exp(-damping (t - s)) J.
Given S the pair is Gaussian. The law of S comes from convolutions on a lattice.
"""

import itertools

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

import analytic as an

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_SCORES = np.linspace(-9, 9, 1441)  # the trapezoid rule is exact to rounding on a smooth Gaussian integral
_SCORE_WEIGHTS = norm.pdf(_SCORES) * (_SCORES[1] - _SCORES[0])


def _sums(jump, horizon, spacing):
    """The values of S, and their chances."""
    count = jump.intensity * horizon
    reach = round((10 + count + 6 * count**0.5) * (abs(jump.mean) + jump.deviation) / spacing)
    values = spacing * np.arange(-reach, reach + 1)
    decays = np.exp(-jump.damping * horizon * (1 + _NODES[:, None]) / 2)
    one = spacing * _WEIGHTS / 2 @ norm.pdf(values, jump.mean * decays, jump.deviation * decays)
    many = np.fft.fftshift(np.fft.ifft(np.exp(count * (np.fft.fft(np.fft.ifftshift(one)) - 1))).real)
    return values[many > 1e-15], many[many > 1e-15]


def _variance(factor, horizon):
    def rate(time, volatility):
        return (volatility * np.exp(-factor.damping * (horizon - time))) ** 2

    spans = itertools.pairwise([0, *factor.changes_before(horizon), horizon])
    return sum(quad(rate, *span, args=(factor.during(*span).volatility,))[0] for span in spans)


class Shocked:
    def __init__(self, model, horizon, maturities, spacing=0.01):
        *diffusions, jump = model.factors
        assert spacing < jump.deviation * np.exp(-jump.damping * horizon) / 1.2, "the lattice is too coarse"
        left = np.array(maturities) - horizon
        self.covariance = sum(
            _variance(each, horizon) * np.exp(-each.damping * (left + left[:, None])) for each in diffusions
        )
        sums, self.chances = _sums(jump, horizon, spacing)
        moves = np.outer(np.exp(-jump.damping * left), sums)
        self.means = moves - (np.log(np.exp(moves) @ self.chances) + self.covariance.diagonal() / 2)[:, None]

    def _given_far(self, scores):
        """X2, and the mean and the deviation of X1, by S and by the score of X2."""
        (near, both), (_, far) = self.covariance
        first, second = self.means[:, :, None]
        return second + far**0.5 * scores, first + both / far**0.5 * scores, (near - both**2 / far) ** 0.5

    def call(self, spread: an.CalendarSpread):
        x2, mean, deviation = self._given_far(_SCORES)
        forward, calls = spread.near.price * np.exp(mean + deviation**2 / 2), []
        for strike in spread.strikes:
            paid = spread.far.price * np.exp(x2) + strike
            d2 = np.log(forward / np.maximum(paid, 1e-300)) / deviation - deviation / 2
            values = forward * norm.cdf(d2 + deviation) - paid * norm.cdf(d2)
            calls.append(self.chances @ values @ _SCORE_WEIGHTS)
        return np.array(calls)

    def cdf(self, x1, x2):
        nodes, weights = np.polynomial.legendre.leggauss(128)
        half = (((x2 - self.means[1]) / self.covariance[1, 1] ** 0.5).clip(-9, 9)[:, None] + 9) / 2
        scores = half * (1 + nodes) - 9
        _, mean, deviation = self._given_far(scores)
        return self.chances @ (half * norm.pdf(scores) * norm.cdf(x1, mean, deviation)) @ weights

    def correlation(self):
        matrix = self.covariance + np.cov(self.means, aweights=self.chances, ddof=0)
        return matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])


class ShockedLine(Shocked):
    """With one deterministic factor. Given S, one normal score moves both contracts."""

    def call(self, spread: an.CalendarSpread):
        """The payoff has at most one turning point in the score, and so a root at most on each side of it."""
        a, b = np.sqrt(self.covariance.diagonal())
        near, far = np.array([[spread.near.price], [spread.far.price]]) * np.exp(self.means)
        turn, calls = (np.log(far * b / (near * a)) / (a - b)).clip(-12, 12), []
        for strike in spread.strikes:
            total = 0
            for start, end in ((-12 + 0 * turn, turn), (turn, 12 + 0 * turn)):

                def is_exercised(score, strike=strike):
                    return near * np.exp(a * score) - far * np.exp(b * score) > strike

                low, high, at_start = start, end, is_exercised(start)
                for _ in range(40):
                    middle = (low + high) / 2
                    is_alike = is_exercised(middle) == at_start
                    low, high = np.where(is_alike, middle, low), np.where(is_alike, high, middle)
                low, high = np.where(at_start, start, high), np.where(at_start, low, end)
                for amount, tilt in ((near, a), (-far, b), (-strike, 0)):
                    total += amount * np.exp(tilt**2 / 2) * (norm.cdf(high - tilt) - norm.cdf(low - tilt))
            calls.append(self.chances @ total)
        return np.array(calls)

    def cdf(self, x1, x2):
        scores = (np.array([[x1], [x2]]) - self.means) / np.sqrt(self.covariance.diagonal())[:, None]
        return self.chances @ norm.cdf(scores.min(axis=0))
