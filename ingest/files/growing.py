"""Lines that arrive bit by bit: a CSV or TOA5 file that is still being written, a pipe or a serial port."""

import re

from ingest.files.decoding import LineSplitter, find_encoding, head_lines
from ingest.files.delimited import TextTable
from ingest.files.model import Column, Notes, Piece, ReadOptions
from ingest.files.timing import Starter, Timer


class LineReader:
    """Recognises the layout from ``head``, and then reads any bytes that begin at the start of a row.

    ``head`` is the start of the text, with at least one whole row: without one this raises InputError.
    Its rows are not read until they are fed; they begin at the byte ``data_offset``.
    """

    def __init__(self, head: bytes, options: ReadOptions | None = None) -> None:
        options = options or ReadOptions()
        self.notes = Notes()
        self._encoding = find_encoding(head, options.encoding)
        self._table = TextTable(head_lines(head, self._encoding, whole=False), options, self.notes)
        self._splitter = LineSplitter(self._encoding)
        self._timer = Timer(self._table.series, options, self.notes)
        self._starter = Starter(options)
        self._next_line = self._table.layout.first_row + 1
        self.data_offset = self._offset_of_line(head, self._table.layout.first_row)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self._table.series.columns

    @property
    def waiting_rows(self) -> int:
        """Rows fed but not yet returned: the very first ones wait until their stamps show a rate."""
        return self._timer.waiting_rows

    def whole_lines(self, data: bytes) -> int:
        """How many of these bytes, which begin at the start of a line, make up whole lines."""
        return max((match.end() for match in self._line_ends(data)), default=0)

    def feed(self, data: bytes) -> list[Piece]:
        """The samples of the lines that these bytes complete. An unended line waits for its end."""
        if lines := self._splitter.split(data):
            self._timer.add(self._table.block(lines, self._next_line))
            self._next_line += len(lines)
        return [self._starter(piece) for piece in self._timer.take(final=False)]

    def flush(self) -> list[Piece]:
        """At the end of the text: the rows that wait, and a last unended line unless it was cut short."""
        rest, self._splitter.rest = self._splitter.rest, ""
        if rest.strip() and self._table.parser.is_cut_short(rest):
            self.notes.cut_short("its last line is incomplete and is left out")
        elif rest.strip():
            self._timer.add(self._table.block([rest], self._next_line))
        return [self._starter(piece) for piece in self._timer.take()]

    def _line_ends(self, data: bytes) -> list[re.Match[bytes]]:
        feed, back = ("\n".encode(self._encoding), "\r".encode(self._encoding))
        ends = re.finditer(b"|".join(map(re.escape, (back + feed, feed, back))), data)
        return [match for match in ends if match.start() % len(feed) == 0]

    def _offset_of_line(self, head: bytes, line: int) -> int:
        return self._line_ends(head)[line - 1].end() if line else 0
