"""Operations that numba lacks, written straight to LLVM. They exist inside kernels only."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _bit_cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def as_bits(typing_context: Any, number: Any) -> Any:
    return types.int64(types.float64), _bit_cast


@intrinsic
def as_float(typing_context: Any, bits: Any) -> Any:
    return types.float64(bits), _bit_cast


@intrinsic
def reverse_digits(typing_context: Any, digits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return types.uint32(types.uint32), generate


@intrinsic
def add_in_any_order(typing_context: Any, total: Any, term: Any) -> Any:
    """A sum that LLVM may split over vector lanes. One machine always gives the same bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc", "contract"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    """The sum of coefficients[n] x^n for a tuple of coefficients, unrolled.

    Estrin's scheme pairs terms up, so the products do not wait on each other as in Horner's.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = arguments[0]
        terms = [builder.extract_value(arguments[1], n) for n in range(len(coefficients))]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            unpaired = terms[-1:] if len(terms) % 2 else []
            terms = [builder.fadd(low, builder.fmul(high, power)) for low, high in pairs] + unpaired
            power = builder.fmul(power, power)
        return terms[0]

    return types.float64(types.float64, coefficients), generate
