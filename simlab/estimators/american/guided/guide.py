"""A guide, and its value and derivatives at any state.

A guide is a table that claims to be an option's value. It is read by straight lines in time, and by
Lagrange's cubics through the four nearest nodes in the forward and in each variance. Beyond the nodes it is
read at the last. Nothing here needs to be accurate for a bound to hold.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import inline
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.intrinsics import as_bits

MOST_VARIANCES = 2
_NODES = 4  # of a cubic
_BUCKET_BITS = 12

Values: TypeAlias = NDArray[np.float32]
Four: TypeAlias = tuple[float, float, float, float]


class Guide(NamedTuple):
    """For a strike of 1, in today's money. At a strike K the value is K times that at the forward over K."""

    dates: Floats  # from today to the expiry. Where one comes twice, the second is after its exercise
    forwards: Floats  # the nodes in the forward to the expiry
    variances: tuple[Floats, ...]  # and in each random variance
    values: Values  # by date, each random variance and forward


class Axis(NamedTuple):
    """Nodes that rise from 0 or more.

    The bits of a positive number rise about as its logarithm does. So their leading ones name a bucket, which
    tells the nearest nodes with no search.
    """

    nodes: Floats
    scales: Floats  # by first node and n: of the cubic that is 1 on the nth of four nodes, and 0 on the rest
    starts: NDArray[np.int32]  # by bucket: the first of its four nodes
    least_bits: int
    shift: int

    @classmethod
    def of(cls, nodes: Floats) -> "Axis":
        assert nodes[0] >= 0
        assert (np.diff(nodes) > 0).all()
        stencils = np.lib.stride_tricks.sliding_window_view(nodes, _NODES)
        distances = stencils[:, :, None] - stencils[:, None, :] + np.eye(_NODES)
        least_bits, most_bits = nodes[[1, -1]].view(np.int64).tolist()
        shift = max((most_bits - least_bits).bit_length() - _BUCKET_BITS, 0)
        buckets = np.arange(least_bits, most_bits + 1, 1 << shift).view(np.float64)
        starts = (nodes.searchsorted(buckets) - 2).clip(0, nodes.size - _NODES)
        return cls(nodes, 1 / distances.prod(axis=2), starts.astype(np.int32), least_bits, shift)


class Table(NamedTuple):
    """A guide as kernels take it."""

    forwards: Axis
    first: Axis  # of the first variance. Where the model lacks one, it is never read
    second: Axis
    values: Values  # by the guide's date, with all nodes in one row
    rows: Indices  # by date of the paths: the guide's last date up to it
    shares: Floats  # and how far it is towards the guide's next

    @classmethod
    def of(cls, guide: Guide, dates: Floats) -> "Table":
        """For `dates` before the expiry. Kernels check no index, so the guide's shape is checked here."""
        assert guide.values.shape == (guide.dates.size, *map(len, guide.variances), guide.forwards.size)
        assert guide.dates[0] <= dates[0] <= dates[-1] < guide.dates[-1]
        rows = guide.dates.searchsorted(dates, side="right") - 1
        forwards = Axis.of(guide.forwards)
        first, second = [*map(Axis.of, guide.variances), forwards, forwards][:MOST_VARIANCES]
        values = np.ascontiguousarray(guide.values, np.float32).reshape(guide.dates.size, -1)
        if not np.isfinite([values.min(), values.max()]).all():
            values = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
        shares = (dates - guide.dates[rows]) / np.diff(guide.dates)[rows]
        return cls(forwards, first, second, values, rows, shares)


class Cubic(NamedTuple):
    """The weights of four nodes, from `start` on."""

    start: np.int64
    value: Four
    slope: Four
    curvature: Four


class Reading(NamedTuple):
    """The value u, and its derivatives in the forward (f) and in the first and second variance."""

    u: float
    f: float
    ff: float
    v1: float
    f_v1: float
    v1_v1: float
    v2: float
    f_v2: float
    v1_v2: float
    v2_v2: float


@inline
def fill_date(values: Values, table: Table, date: int) -> None:
    """With the guide at all nodes, on a date of the paths."""
    before, after = table.values[table.rows[date]], table.values[table.rows[date] + 1]
    share = np.float32(table.shares[date])
    for node in range(values.size):
        values[node] = before[node] + share * (after[node] - before[node])


@inline
def cubic_at(axis: Axis, place: float) -> Cubic:
    nodes, scales = axis.nodes, axis.scales
    place = place if place > nodes[0] else nodes[0]  # NaN too
    place = min(place, nodes[nodes.size - 1])
    start = np.int64(axis.starts[max(as_bits(place) - axis.least_bits, 0) >> axis.shift])
    while place > nodes[start + 3]:  # only where a bucket spans several cells
        start += 1
    a, b = place - nodes[start], place - nodes[start + 1]
    c, d = place - nodes[start + 2], place - nodes[start + 3]
    p, q, r, s = scales[start, 0], scales[start, 1], scales[start, 2], scales[start, 3]
    return Cubic(
        start,
        (p * b * (c * d), q * a * (c * d), r * d * (a * b), s * c * (a * b)),
        (
            p * (c * d + b * (c + d)),
            q * (c * d + a * (c + d)),
            r * (a * b + d * (a + b)),
            s * (a * b + c * (a + b)),
        ),
        (2 * p * (b + (c + d)), 2 * q * (a + (c + d)), 2 * r * (d + (a + b)), 2 * s * (c + (a + b))),
    )


@inline
def read_line(values: Values, at: int, f: Cubic) -> Reading:
    """Of the line in the forward that starts `at`."""
    here = at + f.start
    found = _node(values, here), _node(values, here + 1), _node(values, here + 2), _node(values, here + 3)
    u, slope, curvature = _dot(f.value, found), _dot(f.slope, found), _dot(f.curvature, found)
    return Reading(u, slope, curvature, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def read_plane(values: Values, at: int, f: Cubic, v1: Cubic, stride: int) -> Reading:
    """Of lines that are `stride` apart in the first variance."""
    here = at + v1.start * stride
    a = read_line(values, here, f)
    b = read_line(values, here + stride, f)
    c = read_line(values, here + 2 * stride, f)
    d = read_line(values, here + 3 * stride, f)
    u, slope, curvature = (a.u, b.u, c.u, d.u), (a.f, b.f, c.f, d.f), (a.ff, b.ff, c.ff, d.ff)
    in_forward = _dot(v1.value, u), _dot(v1.value, slope), _dot(v1.value, curvature)
    in_variance = _dot(v1.slope, u), _dot(v1.slope, slope), _dot(v1.curvature, u)
    return Reading(*in_forward, *in_variance, 0.0, 0.0, 0.0, 0.0)


@inline
def read_space(values: Values, f: Cubic, v1: Cubic, v2: Cubic, first_stride: int, stride: int) -> Reading:
    """Of planes that are `stride` apart in the second variance."""
    here = v2.start * stride
    a = read_plane(values, here, f, v1, first_stride)
    b = read_plane(values, here + stride, f, v1, first_stride)
    c = read_plane(values, here + 2 * stride, f, v1, first_stride)
    d = read_plane(values, here + 3 * stride, f, v1, first_stride)
    u, in_forward, in_first = (a.u, b.u, c.u, d.u), (a.f, b.f, c.f, d.f), (a.v1, b.v1, c.v1, d.v1)
    return Reading(
        u=_dot(v2.value, u),
        f=_dot(v2.value, in_forward),
        ff=_dot(v2.value, (a.ff, b.ff, c.ff, d.ff)),
        v1=_dot(v2.value, in_first),
        f_v1=_dot(v2.value, (a.f_v1, b.f_v1, c.f_v1, d.f_v1)),
        v1_v1=_dot(v2.value, (a.v1_v1, b.v1_v1, c.v1_v1, d.v1_v1)),
        v2=_dot(v2.slope, u),
        f_v2=_dot(v2.slope, in_forward),
        v1_v2=_dot(v2.slope, in_first),
        v2_v2=_dot(v2.curvature, u),
    )


@inline
def _node(values: Values, at: int) -> float:
    return np.float64(values[np.uint64(at)])  # numba tests a signed index for counting from the end


@inline
def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
