"""Two log-returns at one date: all that the inversions need to know of a model."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.errors import InvalidArgument
from analytic.inversion.custom import CustomModel
from analytic.model import JumpFactor, Model, factor_model
from analytic.transform.characteristic import log_characteristic
from analytic.transform.covariance import expected_covariance
from analytic.transform.decay import require_no_atom, require_no_comb
from analytic.transform.moments import log_moment


class Transform(Protocol):
    def cf(self, u1: Any, u2: Any) -> Complexes:
        """The joint characteristic function. The arguments broadcast."""

    def loadings(self) -> Floats:
        """One row for each known factor: how far it typically moves the two legs."""

    def is_jump(self) -> list[bool]:
        """For each of those rows."""


class Pair(Transform, Protocol):
    def log_moment(self, p1: Any, p2: Any) -> Floats:
        """log E exp(p1 X1 + p2 X2), or +inf."""


def pair_of(model: Any, horizon: float, maturities: Any) -> Pair:
    factor_model(model, CustomModel)
    dates = (float(maturities[0]), float(maturities[1]))
    if isinstance(model, Model):
        return _ModelPair(model, horizon, dates).checked()
    pair = _CustomPair(model, horizon, dates)
    at_zero = pair.cf(np.zeros(2), np.zeros(2))[0]
    if abs(at_zero - 1) > 1e-10:
        raise InvalidArgument(f"model's characteristic_function must be 1 at u = 0, got {at_zero:.6g}")
    return pair


def require_martingales(pair: Pair) -> None:
    """Futures prices have no drift. A drift, or log-prices given for log-returns, would misprice quietly."""
    means = pair.cf(np.array([-1j, 0]), np.array([0, -1j]))
    if np.abs(means - 1).max() > 1e-9:
        raise InvalidArgument(
            "model's characteristic_function must describe log-returns of futures, with E exp(X) = 1 on "
            f"each leg; got {means[0].real:.10g} and {means[1].real:.10g}"
        )


@dataclass(frozen=True)
class _ModelPair:
    model: Model
    horizon: float
    maturities: tuple[float, float]

    def checked(self) -> Self:
        """A comb shows most in a leg, or in the combination of the legs that some factor does not move."""
        if self.model.has_jumps:
            require_no_atom(self.model, self.horizon)
            unmoved = [
                np.array([far, -near]) / max(near, far) for near, far in self.loadings() if near or far
            ]
            for amounts in (*np.eye(2), *unmoved):
                require_no_comb(self.model, np.array([[self.horizon] * 2, self.maturities, amounts]))
        return self

    def cf(self, u1: Any, u2: Any) -> Complexes:
        return np.exp(log_characteristic(self.model, (u1, u2), self.horizon, self.maturities))

    def log_moment(self, p1: Any, p2: Any) -> Floats:
        return log_moment(self.model, (p1, p2), self.horizon, self.maturities)

    def loadings(self) -> Floats:
        alone = (Model([factor]) for factor in self.model.factors)
        return np.sqrt([expected_covariance(one, self.horizon, self.maturities).diagonal() for one in alone])

    def is_jump(self) -> list[bool]:
        return [isinstance(factor, JumpFactor) for factor in self.model.factors]


@dataclass(frozen=True)
class _CustomPair:
    model: CustomModel
    horizon: float
    maturities: tuple[float, float]

    def cf(self, u1: Any, u2: Any) -> Complexes:
        values = self._call(u1, u2)
        if not np.isfinite(values).all():
            at = [complex(np.broadcast_to(u, values.shape)[~np.isfinite(values)][0]) for u in (u1, u2)]
            raise InvalidArgument(f"model's characteristic_function is not finite at u = {at}")
        return values

    def log_moment(self, p1: Any, p2: Any) -> Floats:
        """A formula runs on past an explosion, but stops being positive and log-convex on the way there."""
        ray = np.linspace(0, 1, 65)
        values = self._call(-1j * np.multiply.outer(p1, ray), -1j * np.multiply.outer(p2, ray))
        with np.errstate(all="ignore"):
            logs = np.log(values.real)
            real = np.abs(values.imag) <= 1e-9 * values.real
            convex = np.diff(logs, 2) >= -1e-9
        return np.where(real.all(axis=-1) & convex.all(axis=-1), logs[..., -1], np.inf)

    def loadings(self) -> Floats:
        return np.empty((0, 2))

    def is_jump(self) -> list[bool]:
        return []

    def _call(self, u1: Any, u2: Any) -> Complexes:
        legs = np.array(np.broadcast_arrays(u1, u2), dtype=np.complex128)
        flat = legs.reshape(2, -1)
        with np.errstate(all="ignore"):
            result = self.model.characteristic_function((flat[0], flat[1]), self.horizon, self.maturities)
        values = np.asarray(result)
        if values.shape != flat[0].shape or values.dtype.kind not in "fc":
            raise InvalidArgument(
                f"model's characteristic_function must return numbers in the shape of u[0], "
                f"{flat[0].shape}; got {values.dtype} of shape {values.shape}"
            )
        return values.astype(np.complex128).reshape(legs.shape[1:])
