"""Takes forgotten and merged people out of a graph's registers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray


@contextmanager
def rewriting(graph: Any, people: NDArray[Any], into: int | str | None) -> Iterator[dict[str, list[bytes]]]:
    """Yield the attachments to replace when `people` are forgotten, or merged `into` someone.

    The graph's registers are locked meanwhile. They write to the store under that lock, so enter this block before
    taking the store's own.
    """
    yield {}
