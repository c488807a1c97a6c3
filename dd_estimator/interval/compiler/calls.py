"""Calling an entry point from a kernel by its address, so that its code is compiled only once."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic


def _caller(result: Any) -> Any:
    @intrinsic
    def call(_typing: Any, address: Any, arguments: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in arguments]

        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            convention = context.call_conv
            prototype = convention.get_function_type(result, kinds)
            callee = builder.inttoptr(values[0], prototype.as_pointer())
            given = [builder.extract_value(values[1], at) for at in range(len(kinds))]
            return convention.call_function(builder, callee, result, kinds, given)[1]

        return result(types.int64, arguments), lower

    return call


# Each takes a `jit.address_of` and a tuple of arguments, which must be typed like its example.
call_at, integer_from = _caller(types.none), _caller(types.int64)
