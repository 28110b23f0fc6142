"""The kinds of factor, one file a kind. `base.py` says what a kind must describe."""

from typing import TypeAlias, get_args

from analytic.factors.deterministic import DeterministicFactor
from analytic.factors.jump import JumpFactor
from analytic.factors.stochastic import StochasticFactor

Factor: TypeAlias = StochasticFactor | DeterministicFactor | JumpFactor
FACTOR_KINDS: dict[str, type[Factor]] = {kind.kind_name: kind for kind in get_args(Factor)}

__all__ = ["FACTOR_KINDS", "DeterministicFactor", "Factor", "JumpFactor", "StochasticFactor"]
