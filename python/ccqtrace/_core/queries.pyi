from typing import Any, TypeAlias

from numpy.typing import NDArray

from . import Graph, _Cases, _Ids, _Int64s, _Rules

_Rows: TypeAlias = tuple[list[_Int64s], list[_Int64s], NDArray[Any] | None]

__all__ = ["edges", "episodes", "explain", "exposure", "trace_each"]

def explain(
    graph: Graph, person: _Ids, cases: _Cases, rules: _Rules
) -> tuple[tuple[str, _Rows, int, bool], NDArray[Any], int | None]: ...
def trace_each(
    graph: Graph, cases: _Cases, rules: _Rules, everyone: bool, counts_only: bool
) -> tuple[Any, NDArray[Any], int | None]: ...
def exposure(graph: Graph, cases: _Cases, at: int | None) -> tuple[_Rows, NDArray[Any], int | None]: ...
def edges(graph: Graph) -> _Rows: ...
def episodes(graph: Graph) -> _Rows: ...
