"""amqtt knows no MQTT 5, and leaves such a client waiting. Refused at once, it can try 3.1.1."""

import asyncio

from amqtt.adapters import ReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

_CONNECT_START_BYTES = 12  # the fixed header, of up to 5, and the protocol's name and version
_VERSION_5 = b"\x00\x04MQTT\x05"
_UNACCEPTABLE_VERSION = b"\x20\x02\x00\x01"


class _Rewound(ReaderAdapter):  # type: ignore[misc]
    """A stream with its first bytes put back."""

    def __init__(self, start: bytes, reader: asyncio.StreamReader) -> None:
        self._start, self._reader = start, reader

    async def read(self, n: int = -1) -> bytes:
        if n < 0:
            return await self.read(len(self._start)) + await self._reader.read()
        first, self._start = self._start[:n], self._start[n:]
        return first + await self._reader.readexactly(n - len(first))

    def feed_eof(self) -> None:
        self._reader.feed_eof()


class GatedBroker(Broker):  # type: ignore[misc]
    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        try:
            start = await reader.readexactly(_CONNECT_START_BYTES)
        except (asyncio.IncompleteReadError, OSError):
            writer.close()
            return
        if _VERSION_5 in start:
            writer.write(_UNACCEPTABLE_VERSION)
            writer.close()
        else:
            await self.external_connected(_Rewound(start, reader), StreamWriterAdapter(writer), listener_name)
