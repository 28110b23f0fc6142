"""The joint density and distribution function on a regular grid, by two-dimensional FFT.

The paper damps the distribution function to move its poles. G - G1 G2 has no poles and decays in every
direction by itself: its transform is (cf - cf1 cf2) / (-u1 u2), taken on a lattice that avoids the axes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analytic import work
from analytic.arrays import Floats
from analytic.dependence.marginal import quantiles
from analytic.inversion.bivariate import Bivariate
from analytic.inversion.univariate import Univariate

_LARGEST_LATTICE = 2**22


@dataclass(frozen=True)
class Grid:
    """`cdf[i, j]` is the distribution function at (x1[i], x2[j]), and so the copula at (v1[i], v2[j])."""

    x1: Floats
    x2: Floats
    v1: Floats
    v2: Floats
    pdf: Floats
    cdf: Floats
    copula_density: Floats
    error_estimate: float
    """Of `cdf`: the largest gap to the pointwise method along the diagonal, plus that method's own."""


@work.limited(work.FOR_MANY_PRICES)
def on_grid(joint: Bivariate, margins: tuple[Univariate, Univariate], points: int, tail: float) -> Grid:
    ends = (quantiles(law, np.array([tail, 1 - tail])) for law in margins)
    x1, x2 = (np.linspace(low, high, points) for low, high in ends)
    v1, v2 = margins[0].cdf(x1)[0], margins[1].cdf(x2)[0]
    if inverted := _by_fft(joint, margins, (x1, x2)):
        pdf, cdf = inverted[0], inverted[1] + np.outer(v1, v2)
    else:  # too thin or too heavy-tailed for a lattice on these axes
        flat = x1.repeat(points), np.tile(x2, points)
        pdf, cdf = joint.density(*flat)[0].reshape(points, -1), joint.cdf(*flat).reshape(points, -1)
    every = max(points // 16, 1)
    gap = np.abs(cdf.diagonal()[::every] - joint.cdf(x1[::every], x2[::every])).max()
    independent = np.outer(margins[0].pdf(x1)[0], margins[1].pdf(x2)[0])
    return Grid(x1, x2, v1, v2, pdf, cdf.clip(0, 1), pdf / independent, float(gap + joint.error))


def _by_fft(
    joint: Bivariate, margins: tuple[Univariate, Univariate], axes: tuple[Floats, Floats]
) -> tuple[Floats, Floats] | None:
    """The density and G - G1 G2, or None where the lattice would be too large."""
    frame, boxes = joint.frame, joint.tiles.boxes
    a_most, b_most = boxes[:, 1].max(), np.abs(boxes[:, 2:]).max()
    highest = np.array([a_most, b_most]) @ np.abs(frame.matrix)
    spacings = np.array([x[1] - x[0] for x in axes])
    tails = np.array([quantiles(law, np.array([1e-10, 1 - 1e-10])) for law in margins])
    strides = np.ceil(highest * spacings / np.pi)  # lattice points for each point of the grid
    needed = np.diff(tails).ravel() / spacings * strides
    if needed.prod() > _LARGEST_LATTICE:
        return None
    sizes = [2 * fft.next_fast_len(int(n) // 2 + 1) for n in needed]
    steps = 2 * np.pi * strides / (spacings * sizes)
    # Half of the plane is enough, as the other half holds the conjugates.
    u1 = (np.arange(sizes[0] // 2) + 0.5) * steps[0]
    u2 = (np.arange(sizes[1]) - sizes[1] // 2 + 0.5) * steps[1]
    to_frame = np.linalg.inv(frame.matrix)
    a, b = (np.add.outer(u1 * to_frame[0, k], u2 * to_frame[1, k]) for k in (0, 1))
    rows, columns = np.nonzero((np.abs(a) < a_most) & (np.abs(b) < b_most))
    cf, values = frame.combinations.pair.cf, np.zeros(a.shape, complex)
    values[rows, columns] = cf(u1[rows], u2[columns])
    alone = []
    for leg, u in enumerate((u1, u2)):
        matters = np.abs(u) < margins[leg].panels[-1, 1] / margins[leg].scale
        alone.append(np.zeros(len(u), complex))
        alone[leg][matters] = cf(u[matters] * (1 - leg), u[matters] * leg)

    def invert(transform: np.ndarray) -> Floats:
        start = np.outer(np.exp(-1j * u1 * axes[0][0]), np.exp(-1j * u2 * axes[1][0]))
        kept = tuple(slice(0, int(stride) * len(axes[0]), int(stride)) for stride in strides)
        sums = fft.fft2(transform * start, sizes)[kept]
        shift = np.outer(*(np.exp(-1j * u[0] * (x - x[0])) for u, x in zip((u1, u2), axes, strict=True)))
        return (sums * shift).real * steps.prod() / (2 * np.pi**2)

    return np.maximum(invert(values), 0), invert((np.outer(*alone) - values) / np.outer(u1, u2))
