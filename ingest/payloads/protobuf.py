"""The wire format of Protocol Buffers, which is all that Sparkplug needs of that library."""

from ingest.mqtt.codec import FrameError

_VARINT, _DELIMITED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


class Fields:
    """The fields of one message, by number."""

    def __init__(self, data: bytes) -> None:
        self._numbers: dict[int, list[int]] = {}
        self._bytes: dict[int, list[bytes]] = {}
        position = 0
        while position < len(data):
            key, position = _varint(data, position)
            kind = key & 7
            if kind == _VARINT:
                value, position = _varint(data, position)
                self._numbers.setdefault(key >> 3, []).append(value)
                continue
            if kind != _DELIMITED and kind not in _FIXED_BYTES:
                raise FrameError("not a Protocol Buffers message")
            size, position = _varint(data, position) if kind == _DELIMITED else (_FIXED_BYTES[kind], position)
            if position + size > len(data):
                raise FrameError("the Protocol Buffers message is cut short")
            self._bytes.setdefault(key >> 3, []).append(data[position : position + size])
            position += size

    def number(self, field: int) -> int | None:
        return self._numbers[field][-1] if field in self._numbers else None

    def numbers(self, field: int) -> list[int]:
        """A repeated field, whether it is packed or not."""
        numbers = list(self._numbers.get(field, ()))
        for packed in self.each(field):
            position = 0
            while position < len(packed):
                value, position = _varint(packed, position)
                numbers.append(value)
        return numbers

    def data(self, field: int) -> bytes | None:
        return self._bytes[field][-1] if field in self._bytes else None

    def each(self, field: int) -> list[bytes]:
        return self._bytes.get(field, [])


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(data[position : position + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value & (2**64 - 1), position + index + 1
    raise FrameError("the Protocol Buffers message is damaged or cut short")


def field(number: int, value: int | bytes) -> bytes:
    if isinstance(value, int):
        return _encoded(number << 3 | _VARINT) + _encoded(value)
    return _encoded(number << 3 | _DELIMITED) + _encoded(len(value)) + value


def _encoded(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _encoded(value >> 7)
