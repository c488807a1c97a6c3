"""Passing a named tuple of arrays between kernels as one pointer.

By value, every use of such a tuple copies all its fields in the LLVM code, which then takes minutes
to optimise. An entry point therefore only calls a `kernel` with references to its arguments.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_Tuple = TypeVar("_Tuple")


class ReferenceType(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{self.target.instance_class.__name__}", ()


@register_model(ReferenceType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target.types, strict=True)).get(name)


@lower_getattr_generic(ReferenceType)
def _field(_context: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@intrinsic
def _reference(_typing: Any, target: Any) -> Any:
    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return ReferenceType(target)(target), lower


# It reads like the tuple. Only pass it on to a `kernel`: its fields count as never changing, which
# would be false in the function that fills them in.
if TYPE_CHECKING:

    def reference(value: _Tuple) -> _Tuple: ...

else:
    reference = _reference
