"""A CDF's variables and attributes. Values are read when they are asked for."""

import hashlib
import math
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.types import BoolArray
from tracers_frames._data.cdf import records
from tracers_frames._data.cdf.records import CdfRecord, Compression, Format, FormatError, damaged
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.unpacking import open_binary

_BIG_ENDIAN, _LITTLE_ENDIAN = (1, 2, 5, 7, 9, 11, 12, 18), (4, 6, 13, 16, 17, 19)
_GLOBAL_SCOPES = (1, 3)
_PREVIOUS_RECORD = 2
_MOST_INDEX_LEVELS = 16
MAX_UNPACKED_CDF_BYTES = 2**32


@dataclass(frozen=True)
class AttributeEntry:
    """An attribute's value as it is stored."""

    data_type: int
    elements: int
    raw: bytes
    strings: int = 0


@dataclass
class Variable:
    """`shape` is that of one record, without the dimensions that do not vary."""

    name: str
    record: CdfRecord
    dtype: np.dtype
    shape: tuple[int, ...]
    pad: Any
    count: int
    entries: dict[str, AttributeEntry] = field(default_factory=dict)

    @property
    def data_type(self) -> int:
        return int(self.record["data_type"])

    @property
    def varies(self) -> bool:
        return bool(self.record["flags"] & records.VARIES_FLAG)

    @property
    def is_time(self) -> bool:
        return self.data_type in (records.EPOCH, records.EPOCH16, records.TT2000)

    @property
    def is_number(self) -> bool:
        return self.dtype.kind in "fiu" and not self.is_time


class CdfFile:
    """`content` is the file's bytes, unpacked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._last_block: dict[str, tuple[int, bytes]] = {}
        self._indexes: dict[str, list[tuple[int, int, CdfRecord]]] = {}
        with open_binary(path) as stream, self._faults_reported():
            if os.fstat(stream.fileno()).st_size < 8:
                raise damaged("it is cut short")
            stored = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
            self.format = Format(stored[:4] == b"\xcd\xf3\0\x01")
            self.compression: Compression | None = None
            self.content: Any = stored
            if stored[4:8] != records.UNPACKED_MARK:
                self._unpack(stored)
            self._read_header(stored)
            self.variables = self._read_variables()
            self.global_entries: dict[str, dict[int, AttributeEntry]] = {}
            self.attribute_records = self._read_attributes()
        self.names = list(self.variables)
        for variable in self.variables.values():
            # A sparse variable may leave out its last records as well as any others.
            if variable.record["sparse"] and variable.varies and variable.count:
                clock = self.variables.get(self.text(variable.name, "DEPEND_0"), variable)
                variable.count = max(variable.count, clock.count)

    def resolve(self, name: str) -> str:
        """Return the variable of that name, or the only one that ends in it."""
        name = name.rstrip()
        wanted = name.lower()
        for matches in (
            [stored for stored in self.names if stored == name],
            [stored for stored in self.names if stored.lower() == wanted],
            [stored for stored in self.names if stored.lower().endswith("_" + wanted)],
        ):
            if len(matches) == 1:
                return matches[0]
        raise InputError(f"{self.path} has no variable {name!r}.{suggestion(name, self.names)}")

    def attributes(self, variable: str) -> dict[str, Any]:
        """Return text as text, and numbers as arrays."""
        return {key: self._value(entry) for key, entry in self.variables[variable].entries.items()}

    def is_fillval(self, variable: str, stored: np.ndarray) -> np.ndarray:
        return np.isin(stored, self.attributes(variable).get("FILLVAL", []))

    def text(self, variable: str, name: str) -> str:
        entries = self.variables[variable].entries
        found = entries.get(name) or next(
            (e for key, e in entries.items() if key.upper() == name), None
        )
        value = None if found is None else self._value(found)
        return value.strip() if isinstance(value, str) else ""

    def component_texts(self, variable: str, pointer: str) -> list[str]:
        """Return the labels or units that an attribute such as LABL_PTR_1 points to."""
        target = self.variables.get(self.text(variable, pointer))
        if target is None or target.dtype.kind != "S":
            return []
        texts = self.values(target.name, 0, target.count if not target.shape else 1)[0]
        return [records.text_of(text).strip() for text in texts.ravel()]

    def global_text(self, *names: str) -> str:
        values = (
            self._value(e) for name in names for e in self.global_entries.get(name, {}).values()
        )
        return " ".join(value for value in values if isinstance(value, str))

    def satellite(self, variable: str) -> str | None:
        described = self.global_text("Logical_source", "Source_name")
        return satellite_in(variable) or satellite_in(described) or satellite_in(self.path.name)

    def series(self, width: int) -> list[str]:
        """Return the variables that hold `width` numbers at each time."""
        return [
            name
            for name, variable in self.variables.items()
            if variable.is_number
            and variable.shape[-1:] == (width,)
            and (variable.varies or self.text(name, "DEPEND_0"))
        ]

    def values(
        self, name: str, first: int = 0, stop: int | None = None
    ) -> tuple[np.ndarray, BoolArray]:
        """Return some records, and which of them were never written."""
        variable = self.variables[name]
        stop = variable.count if stop is None else min(stop, variable.count)
        count = max(0, stop - first)
        size = math.prod(variable.shape)
        with self._faults_reported():
            if count * size * variable.dtype.itemsize > MAX_UNPACKED_CDF_BYTES:
                raise FormatError(f"holds over the limit of 4 GiB in {name}. Split it by time")
            values, unwritten = (
                np.zeros((count, size), variable.dtype.newbyteorder("=")),
                np.ones(count, bool),
            )
            blocks = self._index(variable)
            for place, (start, last, block) in enumerate(blocks):
                reach = last + 1
                if variable.record["sparse"] == _PREVIOUS_RECORD:
                    reach = blocks[place + 1][0] if place + 1 < len(blocks) else variable.count
                low, high = max(start, first), min(reach, stop)
                if low < high:
                    stored = self._block(variable, block, last + 1 - start)
                    rows = (
                        slice(low - start, high - start)
                        if high <= last + 1
                        else np.minimum(np.arange(low, high), last) - start
                    )
                    values[low - first : high - first], unwritten[low - first : high - first] = (
                        stored[rows],
                        False,
                    )
        self.release_pages()
        if self.is_row_major:
            return values.reshape(count, *variable.shape), unwritten
        backward = values.reshape(count, *variable.shape[::-1])
        return np.ascontiguousarray(
            backward.transpose(0, *range(len(variable.shape), 0, -1))
        ), unwritten

    def release_pages(self) -> None:
        """Keep a long file from filling memory, as its mapped pages would."""
        if isinstance(self.content, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            self.content.madvise(mmap.MADV_DONTNEED)

    def compression_of(self, variable: Variable) -> Compression | None:
        if not variable.record["flags"] & records.PACKED_FLAG:
            return None
        with self._faults_reported():
            return _compression_in(self.format.read(self.content, variable.record["cpr"], "CPR"))

    @contextmanager
    def _faults_reported(self) -> Iterator[None]:
        try:
            yield
        except FormatError as error:
            raise InputError(f"{self.path} {error}.") from None

    def _unpack(self, stored: mmap.mmap) -> None:
        packed = self.format.read(stored, 8, "CCR")
        packing = self.format.read(stored, packed["cpr"], "CPR")
        method, self._packed_end = packing["method"], max(packed.end, packing.end)
        if not 0 < packed["unpacked_size"] <= MAX_UNPACKED_CDF_BYTES:
            raise FormatError(
                "unpacks to over the limit of 4 GiB. Unpack it with NASA's cdfconvert"
            )
        body = records.unpacked(stored[packed.body : packed.end], method, packed["unpacked_size"])
        self.content = stored[:4] + records.UNPACKED_MARK + body
        self.compression = _compression_in(packing)

    def _read_header(self, stored: mmap.mmap) -> None:
        header = self.format.read(self.content, 8, "CDR")
        if (header["version"], header["release"]) < (2, 5):
            self.format = Format(False, before_2_5=True)
        self.directory = self.format.read(self.content, header["gdr"], "GDR")
        if not self.directory.end <= self.directory["eof"] <= len(self.content):
            raise damaged("it is cut short")
        if header["encoding"] not in _BIG_ENDIAN + _LITTLE_ENDIAN:
            raise FormatError(
                "is in VAX encoding, which is not read here. Change that with NASA's cdfconvert "
                "-network"
            )
        if not header["flags"] & records.SINGLE_FILE_FLAG:
            raise FormatError("is a multi-file CDF. Join it with NASA's cdfconvert -single")
        self.byte_order = ">" if header["encoding"] in _BIG_ENDIAN else "<"
        self.is_row_major = bool(header["flags"] & records.ROW_MAJOR_FLAG)
        # Version 2 has no checksums, though NASA's library may set their flag in it.
        self.has_checksum = bool(header["flags"] & records.CHECKSUM_FLAG and header["version"] >= 3)
        if self.has_checksum:
            _check_sum(stored, self._packed_end if self.compression else self.directory["eof"])

    def _read_variables(self) -> dict[str, Variable]:
        numbers, found = self.format.numbers, {}
        shared_sizes = numbers(self.content, self.directory.body, self.directory["r_dims"])
        for head in ("r_head", "z_head"):
            for record in self.format.chain(self.content, self.directory[head], "VDR"):
                sizes, place = shared_sizes, record.body
                if head == "z_head":
                    sizes = numbers(self.content, place + 4, numbers(self.content, place, 1)[0])
                    place += 4 + 4 * len(sizes)
                varies = numbers(self.content, place, len(sizes))
                if len(sizes) > 10 or min(sizes, default=1) < 1 or record["max_record"] < -1:
                    raise damaged("a variable has an impossible shape")
                dtype = records.dtype_of(record["data_type"], record["elements"], self.byte_order)
                raw = self.content[place + 4 * len(sizes) : record.end][: dtype.itemsize]
                has_pad = record["flags"] & records.PAD_FLAG and len(raw) == dtype.itemsize
                name = _name_of(record)
                shape = tuple(
                    size for size, does_vary in zip(sizes, varies, strict=True) if does_vary
                )
                while name in found:  # Other writers than NASA's allow both "x" and "x ".
                    name += " "
                pad = np.frombuffer(raw, dtype)[0] if has_pad else None
                found[name] = Variable(name, record, dtype, shape, pad, record["max_record"] + 1)
        return found

    def _read_attributes(self) -> dict[str, CdfRecord]:
        # r and z variables are numbered apart, and each kind has its own list of entries.
        owners = {(v.record.type, v.record["number"]): v for v in self.variables.values()}
        found = {}
        for attribute in self.format.chain(self.content, self.directory["adr_head"], "ADR"):
            name = _name_of(attribute)
            found[name] = attribute
            if attribute["scope"] in _GLOBAL_SCOPES:
                self.global_entries.setdefault(name, {})
            for head, owner_type in zip(("gr_head", "z_head"), records.TYPES["VDR"], strict=True):
                for record in self.format.chain(self.content, attribute[head], "AEDR"):
                    item_bytes = records.dtype_of(record["data_type"], 1, "<").itemsize
                    end = record.body + record["elements"] * item_bytes
                    if not record.body <= end <= record.end:
                        raise damaged(f"an entry of {name} is cut short")
                    entry = AttributeEntry(
                        record["data_type"],
                        record["elements"],
                        self.content[record.body : end],
                        record["strings"],
                    )
                    if name in self.global_entries:
                        self.global_entries[name][record["number"]] = entry
                    elif owner := owners.get((owner_type, record["number"])):
                        owner.entries[name] = entry
        return found

    def _value(self, entry: AttributeEntry) -> Any:
        if entry.data_type in (records.CHAR, records.UCHAR):
            return records.text_of(entry.raw)
        dtype = records.dtype_of(entry.data_type, 1, self.byte_order)
        return np.frombuffer(entry.raw, dtype).astype(dtype.newbyteorder("="))

    def _index(self, variable: Variable) -> list[tuple[int, int, CdfRecord]]:
        """Return the first and last record of each block of values, in order."""
        seen = set()

        def blocks(head: int, level: int) -> Iterator[tuple[int, int, CdfRecord]]:
            for index in self.format.chain(self.content, head, "VXR"):
                count = index["count"]
                if index.start in seen or level > _MOST_INDEX_LEVELS:
                    raise damaged(f"the index of {variable.name} runs in a circle")
                seen.add(index.start)
                firsts, lasts = (
                    self.format.numbers(self.content, index.body + 4 * count * n, count)
                    for n in (0, 1)
                )
                offsets = self.format.numbers(
                    self.content, index.body + 8 * count, count, self.format.offset_code
                )
                for first, last, offset in list(zip(firsts, lasts, offsets, strict=True))[
                    : index["used"]
                ]:
                    block = self.format.read(self.content, offset, "VVR", "CVVR", "VXR")
                    if not 0 <= first <= last:
                        raise damaged(f"the index of {variable.name} runs backward")
                    yield from (
                        blocks(offset, level + 1) if block.kind == "VXR" else [(first, last, block)]
                    )

        if variable.name not in self._indexes:
            found = sorted(blocks(variable.record["vxr_head"], 0), key=lambda block: block[0])
            if (
                variable.count > (found[-1][1] + 1 if found else 0)
                and not variable.record["sparse"]
            ):
                raise damaged(f"{variable.name} lacks its last records")
            self._indexes[variable.name] = found
        return self._indexes[variable.name]

    def _block(self, variable: Variable, block: CdfRecord, count: int) -> np.ndarray:
        size = math.prod(variable.shape)
        content, start, end = self.content, block.body, block.end
        if block.kind == "CVVR":
            if self._last_block.get(variable.name, (None,))[0] != block.start:
                method = self.format.read(content, variable.record["cpr"], "CPR")["method"]
                packed = content[start : min(start + block["packed_size"], end)]
                self._last_block[variable.name] = (
                    block.start,
                    records.unpacked(packed, method, count * size * variable.dtype.itemsize),
                )
            content = self._last_block[variable.name][1]
            start, end = 0, len(content)
        if start + count * size * variable.dtype.itemsize > end:
            raise damaged(f"the values of {variable.name} are cut short")
        return np.frombuffer(content, variable.dtype, count * size, start).reshape(count, size)


def _name_of(record: CdfRecord) -> str:
    """NASA's library ignores blanks at the end of a name."""
    return records.text_of(record["name"].partition(b"\0")[0]).rstrip(" ")


def _compression_in(record: CdfRecord) -> Compression | None:
    if record["method"] == records.RLE:
        return Compression(records.RLE)
    return Compression(records.GZIP, min(max(record["level"], 1), 9)) if record["method"] else None


def _check_sum(stored: mmap.mmap, end: int) -> None:
    """The MD5 sum follows the last record. Padding may lie on either side of it."""
    if len(stored) < end + 16:
        raise damaged("it is cut short, and lacks its checksum")
    for place in dict.fromkeys((end, len(stored) - 16)):
        digest = hashlib.md5(memoryview(stored)[:place], usedforsecurity=False).digest()
        if digest == stored[place : place + 16]:
            return
    raise damaged("it does not match its own checksum")
