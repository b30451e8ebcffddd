"""Logger files of every supported format, recognised by content.

``read_file`` gives a whole file as channels, ``FileStream`` a file of any size in pieces, ``read_table``
rows at irregular times, and ``LineReader`` the lines of a text that is still growing. Only NumPy is imported
until a file needs its format's library.
"""

from ingest.files.growing import LineReader
from ingest.files.model import Column, Notes, Piece, ReadOptions
from ingest.files.recording import Channel, Recording, read_file
from ingest.files.stream import FileStream
from ingest.files.table import Table, read_table
from ingest.files.zones import find_zone

__all__ = [
    "Channel",
    "Column",
    "FileStream",
    "LineReader",
    "Notes",
    "Piece",
    "ReadOptions",
    "Recording",
    "Table",
    "find_zone",
    "read_file",
    "read_table",
]
