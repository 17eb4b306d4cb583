"""The lock by which a query sees a whole write in every zone, or in none."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


class _Turn:
    def __init__(self, is_write: bool) -> None:
        self.is_write = is_write


class Turns:
    """Many readers or one writer, in their order of arrival, so that neither starves."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._line: deque[_Turn] = deque()

    @contextmanager
    def take(self, *, write: bool) -> Iterator[None]:
        """Wait for a turn, and hold it. Turns must not nest."""
        turn = _Turn(write)
        try:
            with self._changed:
                self._line.append(turn)
                self._changed.wait_for(lambda: self._has_come(turn))
            yield
        finally:
            with self._changed:
                if turn in self._line:
                    self._line.remove(turn)
                self._changed.notify_all()

    def _has_come(self, turn: _Turn) -> bool:
        return next(other for other in self._line if other is turn or other.is_write or turn.is_write) is turn
