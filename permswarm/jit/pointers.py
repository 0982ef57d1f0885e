"""Arrays and tuples in memory that a kernel knows only by its address."""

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


@intrinsic
def store_at(typing_context: Any, address: Any, value: Any) -> Any:
    """Put down a tuple of arrays and numbers as it is. Someone else must keep its arrays alive."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[1], builder.inttoptr(arguments[0], arguments[1].type.as_pointer()))

    return types.void(types.int64, value), generate


@intrinsic
def load_at(typing_context: Any, address: Any, kind: Any) -> Any:
    """Take up what `store_at` has put down. From Python, an address is far quicker to pass."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer_type = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.inttoptr(arguments[0], pointer_type))

    return kind.instance_type(types.int64, kind), generate
