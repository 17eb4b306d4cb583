from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import Graph, _Ids, _Int64s, _Rules

__all__ = ["search"]

def search(
    graph: Graph,
    cases: tuple[_Ids, _Int64s, _Int64s],
    rules: _Rules,
    hold: int,
    memory: tuple[int, _Ids, _Int64s, _Int64s, NDArray[np.int32], NDArray[np.int32]],
) -> tuple[Any, ...]: ...
