"""pandapower's empty net. Making one takes ten times as long as copying it."""

import copy
from functools import cache
from typing import Any

import pandapower as pp


@cache
def shared_empty_net() -> Any:
    """It must not be changed."""
    return pp.create_empty_network()


def empty_net() -> Any:
    return copy.deepcopy(shared_empty_net())
