"""512 bits as one value in a kernel: a set of so many members, or eight floats.

LLVM turns each operation into one AVX-512 instruction where there is one, and into narrower ones elsewhere.
These are inlined into the kernels of neighbour_kernels.py and regularization.py, whose cache misses edits
here: touch those files too.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

from ece_core.measures.neighbour_kernels import WORDS

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)
_FLOATS = ir.VectorType(ir.DoubleType(), WORDS)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector512")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_VALUE = _VectorType()


def _call(builder: Any, name: str, result: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8i64"), arguments)


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, WORDS), None), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WORDS), None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(words.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def empty(typing: Any) -> Any:
    """The set without members."""
    return _VALUE(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def everything(typing: Any) -> Any:
    """The set of all 512."""
    return _VALUE(), lambda *_: ir.Constant(_VECTOR, [-1] * WORDS)


@intrinsic
def load(typing: Any, words: Any, start: Any) -> Any:
    """The eight words from `start` of a contiguous array. No bound is checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _VALUE(words, types.int64), emit


@intrinsic
def store(typing: Any, words: Any, start: Any, bits: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(words, types.int64, _VALUE), emit


@intrinsic
def both(typing: Any, left: Any, right: Any) -> Any:
    """The intersection."""
    return _VALUE(_VALUE, _VALUE), lambda context, builder, signature, sets: builder.and_(*sets)


@intrinsic
def either(typing: Any, left: Any, right: Any) -> Any:
    """The union."""
    return _VALUE(_VALUE, _VALUE), lambda context, builder, signature, sets: builder.or_(*sets)


@intrinsic
def without(typing: Any, left: Any, right: Any) -> Any:
    """What is in the left set only."""

    def emit(context: Any, builder: Any, signature: Any, sets: Any) -> Any:
        return builder.and_(sets[0], builder.not_(sets[1]))

    return _VALUE(_VALUE, _VALUE), emit


@intrinsic
def between(typing: Any, words: Any, low: Any, high: Any) -> Any:
    """What is in just one of the two sets that `load` finds at these places."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = (_address(context, builder, signature, (arguments[0], start)) for start in arguments[1:])
        return builder.xor(*(builder.load(place, align=8) for place in places))

    return _VALUE(words, types.int64, types.int64), emit


@intrinsic
def shift_down(typing: Any, low: Any, high: Any, count: Any) -> Any:
    """Shift each word of `low` down by `count` modulo 64, and fill it from the same word of `high`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fshr", _VECTOR, [arguments[1], arguments[0], _repeated(builder, arguments[2])])

    return _VALUE(_VALUE, _VALUE, types.int64), emit


@intrinsic
def add_members(typing: Any, tally: Any, bits: Any) -> Any:
    """Add each word's population count to the same word of `tally`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(arguments[0], _call(builder, "ctpop", _VECTOR, arguments[1:]))

    return _VALUE(_VALUE, _VALUE), emit


@intrinsic
def total(typing: Any, tally: Any) -> Any:
    """The sum of a tally's words."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "vector.reduce.add", _WORD, arguments)

    return types.int64(_VALUE), emit


@intrinsic
def plus(typing: Any, left: Any, right: Any) -> Any:
    """The sums of eight pairs of floats."""

    def emit(context: Any, builder: Any, signature: Any, vectors: Any) -> Any:
        return builder.bitcast(
            builder.fadd(*(builder.bitcast(vector, _FLOATS) for vector in vectors)), _VECTOR
        )

    return _VALUE(_VALUE, _VALUE), emit


@intrinsic
def times(typing: Any, floats: Any, factor: Any) -> Any:
    """Eight floats, each multiplied by one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(builder.bitcast(arguments[0], _FLOATS), _repeated(builder, arguments[1]))
        return builder.bitcast(product, _VECTOR)

    return _VALUE(_VALUE, types.float64), emit


@intrinsic
def sizes(typing: Any, floats: Any) -> Any:
    """The absolute values of eight floats."""
    no_sign = ir.Constant(_VECTOR, [2**63 - 1] * WORDS)
    return _VALUE(_VALUE), lambda context, builder, signature, vectors: builder.and_(vectors[0], no_sign)


@intrinsic
def trailing_zeros(typing: Any, word: Any) -> Any:
    """The place of the lowest bit of one word."""
    return word(word), lambda context, builder, signature, words: builder.cttz(words[0], ir.IntType(1)(0))


@intrinsic
def members(typing: Any, word: Any) -> Any:
    """The population count of one word."""
    return types.int64(word), lambda context, builder, signature, words: builder.ctpop(words[0])


@intrinsic
def counts_word_by_word(typing: Any) -> Any:
    """Whether the processor has a population count for words but none for vectors, as with AVX2."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        features = context.codegen().magic_tuple()[2].split(",")
        return context.get_constant(
            types.boolean, "+popcnt" in features and "+avx512vpopcntdq" not in features
        )

    return types.boolean(), emit


# This module loads in the midst of compiling a kernel, after numba has last looked for new intrinsics.
cpu_target.typing_context.refresh()
