from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Int64s: TypeAlias = NDArray[np.int64]
_Numbers: TypeAlias = _Int64s | int
_Ids: TypeAlias = _Numbers | tuple[_Int64s, NDArray[np.uint8]]
_Cases: TypeAlias = tuple[_Ids, _Int64s | None, _Int64s | None]
_Rules: TypeAlias = tuple[int, bool, int | None, bool, int, int, int]
_Profile: TypeAlias = tuple[int, int, str, str, int, int]
_Tuning: TypeAlias = tuple[int, str | None]

__all__ = [
    "MAX_PEOPLE",
    "MAX_SLOTS",
    "MAX_THREADS",
    "SIMD",
    "Graph",
    "Queue",
    "__version__",
    "after_fork_in_child",
    "after_fork_in_parent",
    "before_fork",
]

__version__: str
MAX_PEOPLE: int
MAX_SLOTS: int
MAX_THREADS: int
SIMD: list[str]

def before_fork() -> None: ...
def after_fork_in_parent() -> None: ...
def after_fork_in_child() -> None: ...

@final
class Queue:
    def bits(self) -> str: ...
    def is_empty(self) -> bool: ...
    def oldest(self) -> int | None: ...
    def latest(self) -> int | None: ...
    def precedes(self, other: Queue) -> bool: ...
    def __lt__(self, other: Queue, /) -> bool: ...
    def __gt__(self, other: Queue, /) -> bool: ...

@final
class Graph:
    def __new__(cls, profile: _Profile, tuning: _Tuning) -> Self: ...
    def now(self) -> int | None: ...
    def kind(self) -> str | None: ...
    def ingest(
        self,
        a: _Ids,
        b: _Ids,
        first: _Numbers,
        last: _Numbers | None,
        left_out: NDArray[np.uintp] | None,
        skip_bad_rows: bool,
        advance_to: int | None,
    ) -> tuple[int, int, int, list[tuple[NDArray[np.intp], str]]]: ...
    def rollover(self, to: int, is_relative: bool, limit: int | None) -> None: ...
    def trace(self, cases: _Cases, rules: _Rules) -> tuple[Any, ...]: ...
    def contacts(self, person: _Ids) -> tuple[NDArray[Any], _Int64s, _Int64s, _Int64s]: ...
    def queue(self, a: _Ids, b: _Ids) -> Queue: ...
    def stats(self) -> tuple[int, int, int, int]: ...
    def purge(self) -> None: ...
