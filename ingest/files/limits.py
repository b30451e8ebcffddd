"""Limits on files, far above real use. Beyond them a file is refused before it fills the memory or disk."""

from ingest.errors import InputError

MAX_COLUMNS = 4096
MAX_FS_HZ = 10_000_000.0
MIN_FS_HZ = 1e-9
MAX_LINE_CHARACTERS = 1 << 20
MAX_VALUES_IN_MEMORY = 250_000_000
MAX_UNPACKED_BYTES = 50 << 30
MAX_PACKING_RATIO = 200  # logger data pack 3 to 20 times
FREELY_UNPACKED_BYTES = 128 << 20
MAX_NESTING = 3
MAX_MEMBERS = 10_000

BLOCK_VALUES = 1 << 20  # how much a reader takes at a time


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"it has {count} columns; the limit is {MAX_COLUMNS}")


def check_rate(fs_hz: float) -> float:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise InputError(
            f"a sample rate of {fs_hz:g} Hz is outside {MIN_FS_HZ:g} Hz to {MAX_FS_HZ / 1e6:g} MHz"
        )
    return fs_hz


def check_in_memory(values: int) -> None:
    if values > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"it holds more than {MAX_VALUES_IN_MEMORY:,} values, the limit for what is read at once; "
            "`import` takes text, .npy, Parquet, TDMS and miniSEED files of any length"
        )


def check_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    allowed = min(max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes), MAX_UNPACKED_BYTES)
    if unpacked_bytes > allowed:
        raise InputError(
            f"it unpacks to more than {allowed >> 20} MiB; the limit on decompressed size is "
            f"{MAX_PACKING_RATIO} times the packed size and {MAX_UNPACKED_BYTES >> 30} GiB. "
            "If the file is sound, unpack it first"
        )
