"""What keeps the call of a compiled policy cheap. Left to itself, Numba spends most of the time on passing arrays."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

from twoechelon.simulation.kernels.compiling import kernel


def cached(function: Callable[..., Any]) -> Any:
    """Like `numba.njit`, with the kernels' cache, and compiled into its callers. Unlike a kernel, it may allocate."""
    compiled: Any = kernel(function)
    compiled.targetoptions.pop("_nrt", None)
    compiled.targetoptions["forceinline"] = True
    return compiled


def _borrowed(_: Any, kind: Any) -> Any:
    """The same value, with arrays that keep no reference count, which would cost more than most policies do.

    The caller must keep the original alive.
    """

    def borrow(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, numba.types.BaseTuple):
            for index, part in enumerate(kind.types):  # type: ignore[attr-defined]
                item = borrow(context, builder, part, builder.extract_value(value, index))
                value = builder.insert_value(value, item, index)
        elif isinstance(kind, numba.types.Array):
            index = context.data_model_manager[kind].get_field_position("meminfo")
            value = builder.insert_value(value, value.type.elements[index](None), index)
        else:
            context.nrt.incref(builder, kind, value)
        return value

    return kind(kind), lambda context, builder, _, values: borrow(context, builder, kind, values[0])


borrowed: Any = intrinsic(_borrowed)
