"""Operations that numba lacks, written straight to LLVM. They exist inside kernels only."""

from typing import Any

from llvmlite import ir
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


@intrinsic
def four_cubics(typing_context: Any, table: Any, pieces: Any, x: Any, first: Any) -> Any:
    """x[n] = the cubic with the coefficients table[4 pieces[n]:][:4] at x[n], for four n from `first` on.

    Each cubic is one vector load, and the four are transposed. LLVM would load sixteen numbers one by one.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[:3], arguments, strict=False)
        table, pieces, x = (context.make_array(kind)(context, builder, array).data for kind, array in arrays)
        first, four = arguments[3], ir.VectorType(ir.DoubleType(), 4).as_pointer()

        def cubic(n: int) -> Any:
            piece = builder.load(builder.gep(pieces, [builder.add(first, first.type(n))]))
            return builder.load(builder.gep(builder.bitcast(table, four), [piece]), align=8)

        def mixed(a: Any, b: Any, *order: int) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 4)(list(order)))

        a, b, c, d = map(cubic, range(4))
        pairs = [(mixed(a, b, n, n + 4, n + 2, n + 6), mixed(c, d, n, n + 4, n + 2, n + 6)) for n in (0, 1)]
        *lower, value = (mixed(*pair, n, n + 1, n + 4, n + 5) for n in (0, 2) for pair in pairs)
        place = builder.bitcast(builder.gep(x, [first]), four)
        points = builder.load(place, align=8)
        for coefficient in reversed(lower):
            value = builder.fadd(coefficient, builder.fmul(value, points))
        builder.store(value, place, align=8)
        return context.get_dummy_value()

    return types.none(table, pieces, x, types.intp), generate
