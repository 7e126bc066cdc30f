"""A copy of a CDF with variables and attribute entries added, and all else untouched."""

import hashlib
import os
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from tracers_frames._common.errors import OutputError
from tracers_frames._data.cdf import records
from tracers_frames._data.cdf.reading import AttributeEntry, CdfFile
from tracers_frames._data.cdf.records import CdfRecord, Compression

# NASA's library reads no more than ten blocks from one index record.
_BLOCKS_PER_INDEX = 7
_COPY_BYTES = 2**22
_GLOBAL_SCOPE, _VARIABLE_SCOPE = 1, 2


@dataclass
class NewVariable:
    """Each block but the last must have as many records."""

    name: str
    data_type: int
    shape: tuple[int, ...]
    varies: bool = True
    elements: int = 1
    compression: Compression | None = None
    blocks: list[tuple[int, int, int]] = field(default_factory=list)

    @property
    def count(self) -> int:
        return self.blocks[-1][1] + 1 if self.blocks else 0


class CdfAppender:
    """`stream` is an empty file, open for reading and writing."""

    def __init__(self, file: CdfFile, stream: IO[bytes]) -> None:
        self.file, self._stream, self._format = file, stream, file.format
        self.names = set(file.names)
        self._directory = _copied(file.directory)
        self._attributes = {
            name: _copied(record) for name, record in file.attribute_records.items()
        }
        self._global_entries = {
            name: list(entries.values()) for name, entries in file.global_entries.items()
        }
        self._tails: dict[tuple[int, str], tuple[CdfRecord, str]] = {}
        self._copied_bytes = 0
        stream.truncate(file.directory["eof"])

    def copy_original(self, share: float) -> None:
        """Copy the original up to that share of its bytes, into the room left for it."""
        stop = int(share * self.file.directory["eof"])
        for start in range(self._copied_bytes, stop, _COPY_BYTES):
            self._copied_bytes = min(start + _COPY_BYTES, stop)
            self._stream.seek(start)
            self._stream.write(memoryview(self.file.content)[start : self._copied_bytes])
            self.file.release_pages()

    def flush(self) -> None:
        """Wait until the disk holds what has been written so far."""
        if not self.file.compression:  # Then `finish` writes it all anew.
            self._stream.flush()
            os.fsync(self._stream.fileno())

    def free_names(self, names: Sequence[str]) -> list[str]:
        """Claim these names, or the same with a number if any is taken."""
        room = self._format.name_bytes - 5
        stems = [name.encode()[:room].decode(errors="ignore") for name in names]
        if len(set(stems)) < len(stems):
            stems = [f"{stem[:-2]}_{place}" for place, stem in enumerate(stems)]
        taken = {name.lower() for name in self.names}
        copies = ([stem + (f"_{n}" if n > 1 else "") for stem in stems] for n in range(1, 1000))
        chosen = next(copy for copy in copies if not taken & {name.lower() for name in copy})
        self.names |= set(chosen)
        return chosen

    def entry(self, value: Any, data_type: int = records.DOUBLE) -> AttributeEntry:
        """Return text, or numbers of that type, as an attribute's value."""
        if isinstance(value, str):
            raw = value.encode(errors="replace") or b" "
            return AttributeEntry(records.CHAR, len(raw), raw, 0)
        numbers = np.ravel(value).astype(records.dtype_of(data_type, 1, self.file.byte_order))
        return AttributeEntry(data_type, numbers.size, numbers.tobytes())

    def add_records(self, variable: NewVariable, values: np.ndarray) -> None:
        if not len(values):
            return
        dtype = records.dtype_of(variable.data_type, variable.elements, self.file.byte_order)
        ordered = (
            values
            if self.file.is_row_major
            else values.transpose(0, *range(values.ndim - 1, 0, -1))
        )
        raw: Any = np.ascontiguousarray(ordered, dtype).reshape(-1).view(np.uint8).data
        if variable.compression:
            raw = records.packed(raw, variable.compression)
            block = self._append("CVVR", raw, packed_size=len(raw))
        else:
            block = self._append("VVR", raw)
        variable.blocks.append((variable.count, variable.count + len(values) - 1, block.start))

    def finish_variable(self, variable: NewVariable, entries: Mapping[str, AttributeEntry]) -> None:
        head = tail = 0
        for first in reversed(range(0, len(variable.blocks), _BLOCKS_PER_INDEX)):
            blocks = variable.blocks[first : first + _BLOCKS_PER_INDEX]
            count, code = len(blocks), self._format.offset_code
            body = struct.pack(f">{2 * count}i{count}{code}", *np.ravel(blocks, order="F").tolist())
            head = self._append("VXR", body, next=head, count=count, used=count).start
            tail = tail or head
        packing = self._packing(variable.compression).start if variable.compression else -1
        rank, shared = len(variable.shape), self._shared_dimensions(variable.shape)
        kind, dimensions = (
            ("z", [rank, *variable.shape, *[-1] * rank]) if shared is None else ("r", shared)
        )
        number = self._directory[f"{kind}_count"]
        record = self._append(
            "VDR",
            struct.pack(f">{len(dimensions)}i", *dimensions),
            type=records.TYPES["VDR"][kind == "z"],
            data_type=variable.data_type,
            max_record=variable.count - 1,
            vxr_head=head,
            vxr_tail=tail,
            flags=records.VARIES_FLAG * variable.varies
            + records.PACKED_FLAG * bool(variable.compression),
            elements=variable.elements,
            number=number,
            cpr=packing,
            blocking=variable.blocks[0][1] + 1 if variable.compression and variable.blocks else 0,
            name=variable.name.encode(),
        )
        self._link(self._directory, f"{kind}_head", record)
        self._set(self._directory, f"{kind}_count", number + 1)
        if kind == "r" and variable.count - 1 > self._directory["r_max_record"]:
            self._set(self._directory, "r_max_record", variable.count - 1)
        for name, entry in entries.items():
            if name not in self._global_entries:
                self._add_entry(
                    self._attribute(name, _VARIABLE_SCOPE),
                    "z" if kind == "z" else "gr",
                    number,
                    entry,
                )

    def add_global_entries(self, name: str, texts: Sequence[str]) -> None:
        """Add those that the attribute lacks, after its own."""
        if name in self._attributes and name not in self._global_entries:
            return
        attribute, held = (
            self._attribute(name, _GLOBAL_SCOPE),
            self._global_entries.setdefault(name, []),
        )
        for entry in map(self.entry, texts):
            if all(entry.raw != other.raw for other in held):
                self._add_entry(attribute, "gr", attribute["gr_max"] + 1, entry)
                held.append(entry)

    def finish(self) -> None:
        """Compress and sign the file, if its original was."""
        stream = self._stream
        self._set(self._directory, "eof", stream.seek(0, 2))
        if self.file.compression:
            stream.seek(8)
            body = stream.read()
            packed = records.packed(body, self.file.compression)
            stream.seek(4)
            stream.truncate()
            stream.write(records.PACKED_MARK)
            whole = self._append("CCR", packed, unpacked_size=len(body))
            self._set(whole, "cpr", self._packing(self.file.compression).start)
        if self.file.has_checksum:
            stream.seek(0)
            digest = hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False))  # type: ignore[call-overload]
            stream.write(digest.digest())

    def _shared_dimensions(self, shape: tuple[int, ...]) -> list[int] | None:
        """Return which dimensions an rVariable of that shape varies along; None for a zVariable.

        A file of rVariables alone stays so, since pycdfpp confuses the attributes of a mixture.
        """
        directory, left, varies = self.file.directory, list(shape), []
        for size in self._format.numbers(self.file.content, directory.body, directory["r_dims"]):
            varies.append(-1 if left[:1] == [size] and left.pop(0) else 0)
        return None if left or directory["z_count"] else varies

    def _packing(self, compression: Compression) -> CdfRecord:
        return self._append("CPR", b"", count=1, **compression._asdict())

    def _attribute(self, name: str, scope: int) -> CdfRecord:
        if name not in self._attributes:
            number = self._directory["attribute_count"]
            fields = {
                "scope": scope,
                "number": number,
                "gr_max": -1,
                "z_max": -1,
                "name": name.encode(),
            }
            self._attributes[name] = self._append(
                "ADR", b"", **fields, gr_head=0, z_head=0, gr_count=0, z_count=0
            )
            self._link(self._directory, "adr_head", self._attributes[name])
            self._set(self._directory, "attribute_count", number + 1)
        return self._attributes[name]

    def _add_entry(
        self, attribute: CdfRecord, kind: str, number: int, entry: AttributeEntry
    ) -> None:
        record = self._append(
            "AEDR",
            entry.raw,
            type=records.TYPES["AEDR"][kind == "z"],
            attribute=attribute["number"],
            data_type=entry.data_type,
            number=number,
            elements=entry.elements,
            strings=entry.strings,
        )
        self._link(attribute, f"{kind}_head", record)
        self._set(attribute, f"{kind}_count", attribute[f"{kind}_count"] + 1)
        self._set(attribute, f"{kind}_max", max(number, attribute[f"{kind}_max"]))

    def _link(self, owner: CdfRecord, head: str, record: CdfRecord) -> None:
        """Put a record at the end of the list that begins at `owner[head]`."""
        key = owner.start, head
        if key not in self._tails:
            old = list(self._format.chain(self.file.content, owner[head], record.kind))
            self._tails[key] = (old[-1], "next") if old else (owner, head)
        self._set(*self._tails[key], record.start)
        self._tails[key] = record, "next"

    def _append(self, kind: str, body: Any, **fields: Any) -> CdfRecord:
        start = self._stream.seek(0, 2)
        if self._format.offset_code == "i" and start + len(body) > 2**31 - 2**20:
            raise OutputError(
                f"{self.file.path} is a version 2 CDF, which ends at 2 GiB. Split it by time."
            )
        body_start = start + self._stream.write(self._format.head(kind, len(body), **fields))
        return CdfRecord(kind, 0, start, body_start, body_start + self._stream.write(body), fields)

    def _set(self, record: CdfRecord, name: str, value: int) -> None:
        self.copy_original(1.0)  # Or the copy would later undo this change.
        record.fields[name] = value
        place, raw = self._format.patch(record, name, value)
        self._stream.seek(place)
        self._stream.write(raw)


def _copied(record: CdfRecord) -> CdfRecord:
    return replace(record, fields=dict(record.fields))
