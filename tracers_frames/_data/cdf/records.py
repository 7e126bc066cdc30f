"""The records of a CDF, versions 2 and 3, after NASA's CDF Internal Format Description.

A CDF is linked lists of records. Adding to those lists leaves all else byte for byte as it was,
which neither pycdfpp nor cdflib can do, since they write a file anew.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

# After each record's size and type. A field is 4 bytes, or with * an offset of 4 or 8.
_FIELDS = {
    "CDR": "*gdr version release encoding flags",
    "GDR": (
        "*r_head *z_head *adr_head *eof r_count attribute_count r_max_record r_dims z_count "
        "*unused_head _ _ _"
    ),
    "ADR": "*next *gr_head scope number gr_count gr_max _ *z_head z_count z_max ~ name",
    "AEDR": "*next attribute data_type number elements strings _ _ ~ ~",
    "VDR": (
        "*next data_type max_record *vxr_head *vxr_tail flags sparse _ ~ ~ old elements number "
        "*cpr blocking name"
    ),
    "VXR": "*next count used",
    "VVR": "",
    "CVVR": "_ *packed_size",
    "CCR": "*cpr *unpacked_size _",
    "CPR": "method _ count level",
}
TYPES = {"CDR": (1,), "GDR": (2,), "ADR": (4,), "AEDR": (5, 9), "VDR": (3, 8), "VXR": (6,)}
TYPES |= {"VVR": (7,), "CVVR": (13,), "CCR": (10,), "CPR": (11,)}
DOUBLE, EPOCH, EPOCH16, TT2000, CHAR, UCHAR = 45, 31, 32, 33, 51, 52
_NUMBER_TYPES = {
    1: "i1",
    2: "i2",
    4: "i4",
    8: "i8",
    11: "u1",
    12: "u2",
    14: "u4",
    21: "f4",
    22: "f8",
}
_NUMBER_TYPES |= {EPOCH: "f8", EPOCH16: "c16", TT2000: "i8", 41: "i1", 44: "f4", DOUBLE: "f8"}
RLE, GZIP = 1, 5
UNPACKED_MARK, PACKED_MARK = b"\0\0\xff\xff", b"\xcc\xcc\0\x01"
ROW_MAJOR_FLAG, SINGLE_FILE_FLAG, CHECKSUM_FLAG = 1, 2, 4
VARIES_FLAG, PAD_FLAG, PACKED_FLAG = 1, 2, 4


class Compression(NamedTuple):
    method: int
    level: int = 0


class FormatError(Exception):
    """Says what is wrong, to follow the file's name."""


def damaged(cause: str) -> FormatError:
    return FormatError(f"is a damaged CDF: {cause}. Fetch it again")


@dataclass
class CdfRecord:
    """An internal record, such as a VDR. `body` is where its part of varying length begins."""

    kind: str
    type: int
    start: int
    body: int
    end: int
    fields: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]


class Format:
    """The sizes of one version's fields."""

    def __init__(self, is_version_3: bool, before_2_5: bool = False) -> None:
        self.offset_code = "q" if is_version_3 else "i"
        self.name_bytes = 256 if is_version_3 else 64
        special = {"name": f"{self.name_bytes}s", "old": "128s" if before_2_5 else "0s"}
        self._names = {
            kind: ["size", "type", *text.replace("*", "").split()] for kind, text in _FIELDS.items()
        }
        self._codes = {
            kind: [
                self.offset_code,
                "i",
                *(self.offset_code if n[0] == "*" else special.get(n, "i") for n in text.split()),
            ]
            for kind, text in _FIELDS.items()
        }

    def read(self, content: Any, start: int, *kinds: str) -> CdfRecord:
        """Read the record at `start`, which must be of one of these kinds."""
        size, code = (
            self.numbers(content, start, 1, self.offset_code)[0],
            self.numbers(content, start + struct.calcsize(self.offset_code), 1)[0],
        )
        kind = next((kind for kind in kinds if code in TYPES[kind]), None)
        if kind is None:
            raise damaged(f"byte {start} does not begin a {kinds[0]} record")
        layout = struct.Struct(">" + "".join(self._codes[kind]))
        if not layout.size <= size <= len(content) - start:
            raise damaged("it is cut short")
        fields = dict(zip(self._names[kind], layout.unpack_from(content, start), strict=True))
        return CdfRecord(kind, code, start, start + layout.size, start + size, fields)

    def chain(self, content: Any, start: int, kind: str) -> Iterator[CdfRecord]:
        seen = set()
        while start not in (0, -1):
            if start in seen:
                raise damaged(f"its {kind} records run in a circle")
            seen.add(start)
            record = self.read(content, start, kind)
            yield record
            start = record["next"]

    def numbers(self, content: Any, start: int, count: int, code: str = "i") -> tuple[int, ...]:
        if start < 0 or count < 0 or start + count * struct.calcsize(code) > len(content):
            raise damaged("it is cut short")
        return struct.unpack_from(f">{count}{code}", content, start)

    def head(self, kind: str, body_bytes: int, **fields: Any) -> bytes:
        """Return a record's fixed part. Fields that are not given take their reserved values."""
        layout = struct.Struct(">" + "".join(self._codes[kind]))
        values = {
            "size": layout.size + body_bytes,
            "type": TYPES[kind][-1],
            "~": -1,
            "old": b"",
            **fields,
        }
        return layout.pack(*(values.get(name, 0) for name in self._names[kind]))

    def patch(self, record: CdfRecord, name: str, value: int) -> tuple[int, bytes]:
        """Return where one field lies in the file, and its bytes for a new value."""
        place, codes = self._names[record.kind].index(name), self._codes[record.kind]
        return record.start + struct.calcsize(">" + "".join(codes[:place])), struct.pack(
            ">" + codes[place], value
        )


def dtype_of(data_type: int, elements: int, byte_order: str) -> np.dtype:
    if data_type in (CHAR, UCHAR) and elements >= 0:
        return np.dtype(f"S{max(elements, 1)}")
    if data_type not in _NUMBER_TYPES:
        raise damaged(f"it has data of the unknown type {data_type}")
    return np.dtype(byte_order + _NUMBER_TYPES[data_type])


def packed(content: Any, compression: Compression) -> bytes:
    if compression.method == GZIP:
        return zlib.compress(content, compression.level, wbits=31)
    return re.sub(rb"\0{1,256}", lambda run: bytes([0, len(run[0]) - 1]), content)


def unpacked(packed: Any, method: int, size: int) -> bytes:
    if method not in (RLE, GZIP):
        name = {2: "Huffman", 3: "adaptive Huffman"}.get(method, "an unknown")
        raise FormatError(
            f"is compressed by {name} coding, which is not read here. Unpack it with NASA's "
            "cdfconvert"
        )
    try:
        if method == GZIP:
            content = zlib.decompressobj(wbits=31).decompress(packed, size + 1)
        else:  # A zero is followed by the number of further zeros.
            content = re.sub(
                rb"\0(.)", lambda run: bytes(run[1][0] + 1), bytes(packed), flags=re.DOTALL
            )
    except (zlib.error, OverflowError, ValueError) as error:
        raise damaged(f"it cannot be unpacked ({error})") from None
    if len(content) < size:
        raise damaged("its compressed data is cut short")
    return content[:size]


def text_of(raw: bytes) -> str:
    """CDF prescribes ASCII. Files hold UTF-8 or Latin-1 all the same."""
    try:
        return raw.decode().rstrip("\0")
    except UnicodeDecodeError:
        return raw.decode("latin-1").rstrip("\0")
