"""Ranks of paired samples, and sums over the pairs below a point in O(log n) each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.jit import kernel

FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class Ranks:
    """Pairs in the order of their first values. `second[i]` is the rank, from 0, of pair i's second value."""

    second: Any

    @classmethod
    def of(cls, x1: Any, x2: Any) -> "Ranks":
        x1, x2 = checks.finite_array("x1", x1), checks.finite_array("x2", x2)
        if x1.ndim != 1 or x1.shape != x2.shape or x1.size < FEWEST_SAMPLES:
            raise InvalidArgument(
                f"x1 and x2 must be flat arrays of one length, at least {FEWEST_SAMPLES}; "
                f"got shapes {x1.shape} and {x2.shape}"
            )
        return cls(_inverse(_order("x2", x2, seed=2))[_order("x1", x1, seed=1)])

    @property
    def size(self) -> int:
        return len(self.second)

    @property
    def uniforms(self) -> tuple[Floats, Floats]:
        return (np.arange(self.size) + 0.5) / self.size, (self.second + 0.5) / self.size

    def subset(self, chosen: Any) -> "Ranks":
        kept = np.zeros(self.size, bool)
        kept[self.second[chosen]] = True
        return Ranks((kept.cumsum() - 1)[self.second[chosen]])

    def below(self, first: Any, second: Any) -> tuple[Floats, Floats]:
        """The number of pairs with both ranks under each of these, and the sum of their second ranks."""
        order = np.argsort(first, kind="stable")
        sums = np.empty((len(order), 2))
        sums[order] = _sweep(self.second, first[order], second[order])
        return sums[:, 0], sums[:, 1]


def _order(name: str, values: Floats, seed: int) -> Any:
    """Ties are broken at random, so that they add no dependence of their own."""
    order = values.argsort()
    if values[order[0]] == values[order[-1]]:
        raise InvalidArgument(f"{name} is constant, so it has no copula")
    if (np.diff(values[order]) == 0).any():
        return np.lexsort((np.random.default_rng(seed).random(values.size), values))
    return order


def _inverse(permutation: Any) -> Any:
    inverse = np.empty(len(permutation), np.int64)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


@kernel
def _sweep(ranks: Any, first: Any, second: Any) -> Floats:
    """Fenwick's (1994) tree of partial sums, filled as the sweep passes each pair."""
    tree = np.zeros((len(ranks) + 1, 2))
    sums = np.zeros((len(first), 2))
    added = 0
    for query in range(len(first)):
        while added < first[query]:
            node = ranks[added] + 1
            while node < len(tree):
                tree[node, 0] += 1
                tree[node, 1] += ranks[added]
                node += node & -node
            added += 1
        node = second[query]
        while node > 0:
            sums[query, 0] += tree[node, 0]
            sums[query, 1] += tree[node, 1]
            node -= node & -node
    return sums
