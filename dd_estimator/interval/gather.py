"""Loading each lane from a place of its own."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from .compiler.internals import ir
from .lanes import LANES, WIDTH


@intrinsic
def gather(_typing: Any, array: Any, places: Any) -> Any:
    """The floats at these flat offsets of a contiguous array. Each must be whole and within it."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data, index = context.make_array(array)(context, builder, values[0]).data, ir.IntType(32)
        offsets = builder.fptosi(values[1], ir.VectorType(index, WIDTH))
        found = ir.Constant(ir.VectorType(context.get_value_type(array.dtype), WIDTH), ir.Undefined)
        for lane in map(index, range(WIDTH)):
            value = builder.load(builder.gep(data, [builder.extract_element(offsets, lane)]))
            found = builder.insert_element(found, value, lane)
        return found if array.dtype == types.float64 else builder.fpext(found, values[1].type)

    return LANES(array, LANES), lower
