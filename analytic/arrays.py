"""Array types shared by every module."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
# A NumPy scalar for scalar input, an array of the input's shape otherwise.
Shaped: TypeAlias = Any
# A product's prices, from those of its underlyings today and a RateCurve. It keeps what depends on neither.
Repricer: TypeAlias = Callable[[Floats, Any], Floats]
