"""What every format is read as: a header, a sample of each column as text, and batches of cells with their lines."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._errors import InputError
from .._tables import printable
from ._source import Source

SAMPLE_ROWS = 2000
BATCH_ROWS = 1 << 18
PADDING = " \t\n\r\0\xa0\u200b\u202f\u3000\ufeff"

_TITLE_ROWS = 50
_NUMBER_OR_TIME = re.compile(
    r"[-+]?[.,]?\d[\d.,eE+-]*|\d{1,4}[-/.: ]\w{1,9}[-/.: ,]+\d.*|\d\d?:\d\d.*|\w+ \d\d?, \d{4}.*"
)

Known = Callable[[str], bool]
"""Whether a cell is a column name that the caller expects; such names mark the header among rows of titles."""


@dataclass
class Cells:
    """Some rows of the columns asked for, as Arrow arrays. `faults` gives the cause for rows that are malformed."""

    columns: list[Any]
    lines: NDArray[np.int64]
    faults: dict[int, str] = field(default_factory=dict)
    as_written: Callable[[NDArray[np.intp]], list[str]] | None = None  # The text of some rows, by their positions.


class Sheet:
    """A table in a file. `header` is None if it has none; `sample` holds each column's first cells, trimmed."""

    source: Source
    description: str
    header: list[str] | None
    sample: list[list[str]]
    types: Sequence[Any] = ()  # Arrow's, in a format whose columns have types.
    row_word = "line"

    def jobs(self, wanted: Sequence[int]) -> Iterator[Callable[[], Cells]]:
        """One call for each batch of rows, in order; the calls may run on other threads. Blank rows are left out."""
        raise NotImplementedError

    def label(self, column: int) -> str:
        """How a message names a column."""
        name = self.header[column] if self.header else ""
        return f"'{printable(name[:40])}'" if name else f"column {column + 1}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names the file, and the line or row if there is one."""
        return InputError(f"{self.source.name}{'' if line is None else f', {self.row_word} {line}'}: {cause}")

    def take_head(self, rows: list[list[str]], width: int, known: Known) -> int:
        """Set `header` and `sample` from the first rows, and give the number of rows above the data."""
        rows = [[cell.strip(PADDING) for cell in row] for row in rows]
        header, start = _find_header(rows, width, known)
        self.header = None
        if header is not None:
            names = rows[header]
            width = max(width, len(names))
            self.header = [names[0].lstrip("#% "), *names[1:], *[""] * (width - len(names))]
        data = [row for row in rows[start:] if any(row)]
        self.sample = [[row[column] if column < len(row) else "" for row in data] for column in range(width)]
        return start


def _find_header(rows: list[list[str]], width: int, known: Known) -> tuple[int | None, int]:
    """The header's row, if any, and the first row of data."""
    top = rows[:_TITLE_ROWS]
    filled = [sum(map(bool, row)) for row in top]
    has_value = [any(_NUMBER_OR_TIME.fullmatch(cell[:60]) for cell in row) for row in top]
    names = [sum(bool(cell) and known(cell) for cell in row) for row in top]
    usual = int(np.median([count for count in filled if count] or [1]))
    comment = [(bool(row) and row[0].startswith(("# ", "% "))) or row[:1] in (["#"], ["%"]) for row in top]
    full = [row for row in range(len(top)) if filled[row] >= min(3, usual) and not comment[row]]
    first_data = next((row for row in full if has_value[row] and len(top[row]) >= min(width, 3)), None)

    # A header holds no number or date, unless expected names outweigh them.
    named = [row for row in range(len(top)) if names[row] >= 2 and (not has_value[row] or names[row] >= 3)]
    above = [row for row in range(len(top) if first_data is None else first_data) if filled[row]]
    above = [row for row in above if row in named or (not has_value[row] and not comment[row])]
    above = [row for row in above if 2 * filled[row] > usual or (names[row] and len(top[row]) >= width)]
    candidates = above + [row for row in named if names[row] >= 3 or (not above and not has_value[row] and row < 10)]
    candidates = [row for row in candidates if first_data is None or row < first_data or first_data not in full[1:2]]
    if not candidates:
        return None, first_data or 0
    best = max(candidates, key=lambda row: (names[row], filled[row], -row))
    if not names[best] and first_data is not None and _recurs(rows[best], rows[best + 1 :]):
        return None, best
    return best, best + 1


def _recurs(row: list[str], others: Collection[list[str]]) -> bool:
    """Whether a would-be header is a spoilt row of data: its cells turn up again below."""
    cells = set(row) - {""}
    return any(cells.intersection(other) for other in others if other != row)


def is_text(column: Any) -> bool:
    """Whether an Arrow array holds strings."""
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def trimmed_text(column: Any) -> Any:
    """Any column as strings with no padding; a missing cell is the empty string."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    elif pa.types.is_timestamp(column.type) and column.type.tz:
        column = column.cast(pa.timestamp(column.type.unit, "UTC"))
    return pc.utf8_trim(column.cast(pa.string()), PADDING).fill_null("")


def flags(mask: Any) -> NDArray[np.bool_]:
    """An Arrow mask in NumPy, with missing as false."""
    return np.asarray((mask.fill_null(False) if mask.null_count else mask).to_numpy(zero_copy_only=False))


def without_blank_rows(cells: Cells, others: Callable[[], Sequence[Any]] = tuple) -> Cells:
    """Drop the rows in which every cell is blank, those of the columns that `others` gives too."""
    # Few cells start with a space or are empty, which is quicker to see than to trim them all.
    if not len(cells.lines) or not _may_hold_blanks(cells.columns[0]):
        return cells
    blank = np.ones(len(cells.lines), bool)
    for columns in (lambda: cells.columns, others):
        for column in columns() if blank.any() else ():
            blank &= flags(pc.equal(trimmed_text(column), ""))
    if cells.faults:
        blank &= ~np.isin(cells.lines, list(cells.faults))
    return Cells([column.filter(~blank) for column in cells.columns], cells.lines[~blank], cells.faults)


def _may_hold_blanks(column: Any) -> bool:
    if column.null_count or not is_text(column):
        return bool(column.null_count)
    lengths, first = lengths_and_first_bytes(column)
    return bool(lengths.min() == 0 or first.min() <= ord(" ") or first.max() >= 0x80)


def lengths_and_first_bytes(column: Any) -> tuple[NDArray[Any], NDArray[np.uint8]]:
    """Of each string, its length in bytes and its first byte, which means nothing for an empty one."""
    _, offsets, data = column.buffers()
    starts: NDArray[Any] = np.frombuffer(offsets, np.int64 if pa.types.is_large_string(column.type) else np.int32)
    starts = starts[column.offset : column.offset + len(column) + 1]
    text = np.frombuffer(data, np.uint8) if data else np.zeros(1, np.uint8)
    return np.diff(starts), text.take(starts[:-1], mode="clip")
