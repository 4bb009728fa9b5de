"""What the processor does in one instruction, and Python has no operator for."""

from typing import Any

from numba import types
from numba.core import cgutils

from mso_pandapower.compiling.decorators import teach_calls


def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set. There must be one."""
    return (int(bits) & -int(bits)).bit_length() - 1


def _lowest_bit_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], cgutils.true_bit)


teach_calls(lowest_bit, lambda _: types.int64(types.int64), _lowest_bit_code)
