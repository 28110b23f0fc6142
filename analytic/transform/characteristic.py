"""The joint characteristic function of the log-returns of any number of contracts.

    phi(u) = E exp(i sum_k u_k X_k) = exp(sum over factors of D v0 + C)    (the paper's Proposition 2.1),

where `riccati.py` defines D and C, and `jumps.py` adds the jumps. This file checks the arguments.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Complexes, Floats, Shaped
from analytic.errors import AccuracyError, InvalidArgument
from analytic.model import JumpFactor, Model, factor_model
from analytic.transform.exponent import Exponent


def characteristic_function(model: Model, u: Any, horizon: ArrayLike, maturities: ArrayLike) -> Shaped:
    """E exp(i sum_k u[k] X_k), where X_k = log(F(horizon, maturities[k]) / F(0, maturities[k])).

    `u` has one entry for each maturity. Entries may be complex, and arrays that broadcast together. For
    a scalar maturity `u` is the frequencies themselves. `horizon` is one date, or a date for each maturity.
    Good to 1e-12; checked against an ODE solver and the paper's Kummer form.
    """
    legs = checked_legs(u, maturities)
    dates, maturities = _dates_and_maturities(horizon, maturities)
    order = dates.argsort(kind="stable")
    model = factor_model(model)
    _require_finite_moments(model, legs[order], dates[order], maturities[order])
    exponent = log_characteristic(model, legs[order], dates[order], maturities[order])
    if exponent.size and exponent.real.max() > 709:
        raise AccuracyError("the characteristic function overflows at this u")
    return np.exp(exponent)[()]


def log_characteristic(
    model: Model, u: Sequence[ArrayLike] | Complexes, horizon: ArrayLike, maturities: ArrayLike
) -> Complexes:
    """The continuous logarithm of `characteristic_function`, for valid arguments and dates in order."""
    legs = np.array(np.broadcast_arrays(*u), dtype=np.complex128, order="C")
    table = np.ones((3, len(legs)))
    table[0], table[1] = horizon, maturities
    total = Exponent.of(model, table)(legs.reshape(len(legs), -1))
    if np.isnan(total).any():
        raise AccuracyError("the characteristic function overflows at this u")
    return total.reshape(legs.shape[1:])


def checked_legs(u: Any, maturities: ArrayLike) -> Complexes:
    """`u` as one complex array whose first axis runs over the maturities."""
    try:
        entries = [u] if np.ndim(maturities) == 0 or np.isscalar(u) else u
        legs = np.array(np.broadcast_arrays(*entries), dtype=np.complex128)
    except (TypeError, ValueError):
        raise InvalidArgument("u must hold numbers, or arrays of numbers that broadcast together") from None
    if len(legs) != np.size(maturities):
        raise InvalidArgument(f"u has {len(legs)} entries but maturities has {np.size(maturities)}")
    if not np.isfinite(legs).all():
        raise InvalidArgument("u must be finite")
    return legs


def _dates_and_maturities(horizon: Any, maturities: Any) -> tuple[Floats, Floats]:
    dates = checks.finite_array("horizon", horizon)
    if dates.ndim == 0:
        date, maturities = checks.horizon_and_maturities(horizon, maturities)
        return np.full(maturities.size, date), maturities
    maturities = checks.horizon_and_maturities(0.0, maturities)[1]
    if dates.shape != maturities.shape:
        raise InvalidArgument(f"horizon must be one date, or one for each of {maturities.size} maturities")
    for date, maturity in zip(dates, maturities, strict=True):
        checks.horizon_and_maturities(date, maturity)
    return dates, np.maximum(maturities, dates)


def without_jumps(model: Model) -> Model:
    """Jumps have every moment, though it may overflow. So the rest of a model says which are infinite."""
    return Model(
        replace(factor, intensity=0.0) if isinstance(factor, JumpFactor) else factor
        for factor in model.factors
    )


def _require_finite_moments(model: Model, legs: Complexes, dates: Floats, maturities: Floats) -> None:
    """Beyond the finite moments the equations still give a number, but it is no expectation."""
    powers = -legs.imag.reshape(len(legs), -1)
    doubtful = powers[:, (powers < 0).any(axis=0) | (powers.sum(axis=0) > 1)]  # Hölder covers the rest
    if doubtful.size == 0:
        return
    if (doubtful == doubtful[:, :1]).all():
        doubtful = doubtful[:, :1]
    infinite = np.isinf(
        log_characteristic(without_jumps(model), list(-1j * doubtful), dates, maturities).real
    )
    if infinite.any():
        raise InvalidArgument(
            f"u lies outside the strip of finite moments: the moment of order -Im(u) = "
            f"{doubtful[:, infinite.argmax()].tolist()} explodes before the horizon {dates[-1]}"
        )
