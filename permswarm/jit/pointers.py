"""Arrays over memory that a kernel knows only by its address."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def array_at(typing_context: Any, address: Any, length: Any, dtype: Any) -> Any:
    """View a vector that someone else keeps alive. `numba.carray` needs numba's memory runtime."""
    vector_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_data_type(dtype.dtype)
        stride = context.get_constant(types.intp, context.get_abi_sizeof(element))
        vector = context.make_array(vector_type)(context, builder)
        data = builder.inttoptr(arguments[0], element.as_pointer())
        layout = {"shape": [arguments[1]], "strides": [stride], "itemsize": stride}
        context.populate_array(vector, data=data, meminfo=None, **layout)
        return vector._getvalue()

    return vector_type(address, types.intp, dtype), generate
