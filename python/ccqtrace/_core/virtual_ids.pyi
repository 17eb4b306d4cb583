from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Int64s: TypeAlias = NDArray[np.int64]
_Ids: TypeAlias = _Int64s | tuple[_Int64s, NDArray[np.uint8]]

__all__ = ["MAX_TEXT_BYTES", "Issuer"]

MAX_TEXT_BYTES: int

@final
class Issuer:
    def __new__(cls, key: bytes, period: int, text_bytes: int) -> Self: ...
    def issue(self, people: _Ids, times: _Int64s, threads: int) -> NDArray[np.object_]: ...
    def resolve(
        self, tokens: _Ids, first: _Int64s, last: _Int64s, skew: int, threads: int
    ) -> tuple[_Ids, NDArray[np.uint8]]: ...
