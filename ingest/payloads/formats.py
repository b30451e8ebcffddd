"""The formats by the name that the site file gives them."""

from typing import Literal

from ingest.payloads.cp_sens import CpSens
from ingest.payloads.line_protocol import LineProtocol
from ingest.payloads.number import Number
from ingest.payloads.plain_json import PlainJson
from ingest.payloads.reading import Format
from ingest.payloads.senml import Senml
from ingest.payloads.sparkplug import Sparkplug

FormatName = Literal["cp-sens", "sparkplug-b", "senml", "line-protocol", "json", "number"]

FORMATS: dict[FormatName, type[Format]] = {
    "cp-sens": CpSens,
    "sparkplug-b": Sparkplug,
    "senml": Senml,
    "line-protocol": LineProtocol,
    "json": PlainJson,
    "number": Number,
}
