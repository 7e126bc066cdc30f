"""The next version of a tree, while it is being made.

New files are staged in a hidden folder. They then move in under names that no earlier version
uses, and replacing mk/tracers.tm is the one step that makes them count.
"""

import datetime
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from tracers_frames._common.atomic import flush_to_disk
from tracers_frames._common.errors import OutputError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.text_kernel import read_text_kernel
from tracers_frames._common.threads import in_parts
from tracers_frames._common.time.time import Time
from tracers_frames._common.windows import Windows
from tracers_frames._exact import loading
from tracers_frames._kernel_set import KernelSet, kernel_set_of
from tracers_frames._spice.kernel_files import (
    MAX_BINARY_KERNELS,
    TREE_META_KERNEL,
    LoadList,
    inspect_kernel,
    naif_files,
    shipped_files,
)
from tracers_frames._spice.meta_kernel import text_of
from tracers_frames.generators._tree import layout
from tracers_frames.generators._tree.manifest import (
    DATA_ROLES,
    FileRecord,
    InputRecord,
    Manifest,
    in_loading_order,
)
from tracers_frames.generators._writers.provenance import GENERATOR

_STAGING = ".staging"
_JOURNAL = "journal.json"
_LARGEST_META_KERNEL_BYTES = 2**22
_CONTINUATION = re.compile(rb"\+ *'[\s,]*'")
_FOLDERS = {
    ".tls": "lsk",
    ".tf": "fk",
    ".ti": "ik",
    ".tsc": "sclk",
    ".tpc": "pck",
    ".bpc": "pck",
    ".bsp": "spk",
    ".bc": "ck",
    ".shc": "igrf",
    ".txt": "text",
    ".jsonl": "edges",
}


class Draft:
    def __init__(self, root: Path) -> None:
        self.root, self.staging = root, root / _STAGING
        self.meta_kernel = root / TREE_META_KERNEL
        self.manifest = self._read_current()
        if self._finish_killed_build():
            self.manifest = self._read_current()
        self.clear_unfinished()
        # Past every version on disk, in case an operator went back to an earlier one.
        self.version = self.manifest.version + 1
        names = layout.meta_kernel_name, layout.manifest_name
        while any((root / name(self.version)).exists() for name in names):
            self.version += 1
        self.added: list[FileRecord] = []
        self._opened: list[LoadList] = []
        # The paths of those that replace no other.
        self.new_data: set[str] = set()
        self._staged: dict[str, Path] = {}
        self._first_paths = [file.path for file in self.manifest.files]

    def stage(self, name: str) -> Path:
        """Return where to write a new file. Its name gains the version, and its folder."""
        plain = PurePosixPath(name)
        copies = (f"_{number}" if number > 1 else "" for number in range(1, 10_000))
        names = (f"{plain.stem}{copy}_v{self.version:03}{plain.suffix}" for copy in copies)
        paths = (f"{_FOLDERS[plain.suffix]}/{name}" for name in names)
        chosen = next(p for p in paths if p not in self._staged and not (self.root / p).exists())
        self._staged[chosen] = self.staging / chosen
        self._staged[chosen].parent.mkdir(parents=True, exist_ok=True)
        return self._staged[chosen]

    def add(
        self,
        staged: Path,
        role: str,
        *,
        coverage: Windows | None = None,
        replaces: FileRecord | None = None,
        **details: object,
    ) -> FileRecord:
        """Record a finished file, in the place of the one that it replaces."""
        record = FileRecord(staged.relative_to(self.staging).as_posix(), role, **details)  # type: ignore[arg-type]
        record.sha256, record.size_bytes = file_sha256(staged), staged.stat().st_size
        record.generator = GENERATOR
        if coverage is not None:
            record.coverage_et = coverage.bounds.tolist()
            record.coverage = Time.from_et(coverage.bounds).iso(3).tolist()
        files = self.manifest.files
        if replaces is None:
            files.append(record)
            self.new_data.add(record.path)
        else:
            files[files.index(replaces)] = record
        self.added.append(record)
        return record

    def add_input(self, record: InputRecord) -> None:
        record.version = self.version
        self.manifest.inputs.append(record)

    def remove(self, record: FileRecord | None) -> None:
        """Leave a file out of the new version. It stays on disk for the earlier ones."""
        if record is not None:
            self.manifest.files.remove(record)

    def remove_with_dependents(self, record: FileRecord) -> None:
        """Also leave out an orbit's field CK, and the text copies of either."""
        self.remove(record)
        if record in self.added:
            self.added.remove(record)
            self._staged.pop(record.path).unlink()
        for dependent in [file for file in self.manifest.files if file.key == record.path]:
            self.remove_with_dependents(dependent)

    def path_of(self, record: FileRecord) -> Path:
        return self._staged.get(record.path) or self.root / record.path

    def kernels(
        self, data: Iterable[FileRecord] = (), more: Iterable[Path] = ()
    ) -> AbstractContextManager[KernelSet]:
        """Open the version so far, without its orbits and attitude except for `data`.

        Leaving those out keeps the cost of a day's update independent of the tree's length.
        They stay in SPICE after the block, since the next ones mostly share their text.
        """
        wanted = {record.path for record in data}
        records = in_loading_order(
            f for f in self.manifest.files if f.role not in DATA_ROLES or f.path in wanted
        )
        # NAIF's whole kernels lie underneath, since an input's span is not known before it is read.
        files = naif_files() + tuple(map(inspect_kernel, (*map(self.path_of, records), *more)))
        igrf = self.manifest.find("igrf")
        self._opened.append(LoadList(files, self.path_of(igrf) if igrf else None))
        return nullcontext(kernel_set_of(self._opened[-1]))

    def unload(self) -> None:
        while self._opened:
            loading.unload(self._opened.pop())

    def commit(self) -> bool:
        """Publish the version if anything changed, and tell whether it did."""
        manifest = self.manifest
        changed = [file.path for file in manifest.files] != self._first_paths
        base = manifest.version
        if changed:
            self._require_loadable()
            self.staging.mkdir(exist_ok=True)
            now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
            manifest.version, manifest.generator = self.version, GENERATOR
            manifest.created = now.isoformat(timespec="seconds")
            text = layout.meta_kernel_text(manifest, text_of(self.root))
            for name, content in (
                (layout.manifest_name(self.version), manifest.to_json().encode()),
                (layout.meta_kernel_name(self.version), text),
                (TREE_META_KERNEL.as_posix(), text),
            ):
                self._staged[name] = self.staging / PurePosixPath(name).name
                self._staged[name].write_bytes(content)
            self._move_in(base)
        # A killed build may have left this copy one version behind.
        current = (self.root / layout.manifest_name(manifest.version)).read_bytes()
        layout.replace_if_changed(self.root / layout.LATEST_MANIFEST, current)
        if not changed and layout.stated_root(self.meta_kernel) != text_of(self.root):
            layout.replace_if_changed(
                self.meta_kernel, layout.meta_kernel_text(manifest, text_of(self.root))
            )
        return changed

    @property
    def binary_count(self) -> int:
        return sum(file.path.endswith((".bsp", ".bc", ".bpc")) for file in self.manifest.files)

    def _require_loadable(self) -> None:
        if (
            self.binary_count + sum(file.kind != "text" for file in shipped_files())
            > MAX_BINARY_KERNELS
        ):
            raise OutputError(
                f"{self.root} would pass SPICE's limit of {MAX_BINARY_KERNELS} binary kernels. "
                f"Run `tracers-frames compact {self.root}`, and build again."
            )
        self.kernels(self.added[-100:])
        self.unload()

    def _move_in(self, base_version: int) -> None:
        moves = {name: path for name, path in self._staged.items() if path.exists()}
        journal = self.staging / _JOURNAL
        new_names = [name for name in moves if name != TREE_META_KERNEL.as_posix()]
        for name in new_names:
            if (self.root / name).exists():
                raise OutputError(f"{self.root / name} is in the way. Move it out of the tree.")
        entry = {"version": self.version, "base": base_version, "files": new_names}
        journal.write_text(json.dumps(entry))
        written = [journal, *moves.values()]
        in_parts(lambda part: list(map(flush_to_disk, written[part])), len(written), 4)
        for name in new_names:
            (self.root / name).parent.mkdir(exist_ok=True)
            moves[name].replace(self.root / name)
        for folder in (
            {(self.root / name).parent for name in new_names} if os.name == "posix" else ()
        ):
            descriptor = os.open(folder, os.O_RDONLY)
            with suppress(OSError):  # Some network file systems cannot flush a folder.
                os.fsync(descriptor)
            os.close(descriptor)
        moves[TREE_META_KERNEL.as_posix()].replace(self.meta_kernel)

    def _read_current(self) -> Manifest:
        if not self.meta_kernel.exists():
            if (self.root / layout.LATEST_MANIFEST).exists():
                raise OutputError(
                    f"{self.root} has a {layout.LATEST_MANIFEST} but no {TREE_META_KERNEL}. Copy "
                    "the newest mk/tracers_v*.tm to that name, or choose another folder."
                )
            return Manifest()
        text = read_text_kernel(self.meta_kernel)
        manifest = layout.manifest_of(self.meta_kernel, text)
        if manifest is None or not layout.lists_its_manifest(text, manifest):
            raise OutputError(
                f"{self.meta_kernel} was edited or is not ours, and a build would replace it. "
                "Keep your version under another name, and copy the newest mk/tracers_v*.tm here."
            )
        for file in manifest.files:
            path = f"{self.root}/{file.path}"  # pathlib is slow over a year of files.
            if _size_bytes(path) != file.size_bytes:
                raise OutputError(
                    f"{path} is missing or damaged. Restore it before adding to the tree."
                )
        return manifest

    def _unfinished(self) -> dict[str, Any] | None:
        """Return the journal of a build that began to move in, and never reached its last step."""
        with suppress(OSError, ValueError):
            if (self.staging / TREE_META_KERNEL.name).exists():
                return json.loads((self.staging / _JOURNAL).read_text())
        return None

    def _finish_killed_build(self) -> bool:
        """Take the last step for a whole version, unless the operator has chosen another."""
        journal = self._unfinished()
        if not journal or journal.get("base", journal["version"] - 1) != self.manifest.version:
            return False
        if is_whole := all((self.root / name).exists() for name in journal["files"]):
            (self.staging / TREE_META_KERNEL.name).replace(self.meta_kernel)
        return is_whole

    def clear_unfinished(self) -> None:
        """Remove what an unfinished build left behind, unless a meta-kernel has come to use it."""
        with suppress(OSError):
            if (journal := self._unfinished()) and not self._is_in_use(journal):
                for name in journal["files"]:
                    if ".." not in name and not Path(name).is_absolute():
                        (self.root / name).unlink(missing_ok=True)
        shutil.rmtree(self.staging, ignore_errors=True)

    def _is_in_use(self, journal: dict[str, Any]) -> bool:
        """A meta-kernel may have any name, so every text kernel in the tree is searched."""
        names = [PurePosixPath(name).name.encode() for name in journal["files"]]
        for path in self.root.rglob("*"):
            is_other_kind = (
                path.suffix in (".bsp", ".bc", ".bpc", ".json", ".jsonl") or not path.is_file()
            )
            if is_other_kind or self.staging in path.parents:
                continue
            with path.open("rb") as stream:
                text = stream.read(_LARGEST_META_KERNEL_BYTES)
            if b"KERNELS_TO_LOAD" in text:
                text = _CONTINUATION.sub(b"", text)
                if any(name in text for name in names):
                    return True
        return False


@contextmanager
def open_draft(folder: Path) -> Iterator[Draft]:
    root = Path(os.path.normpath(folder.expanduser().absolute()))
    layout.require_short_root(text_of(root))
    if root.exists() and not root.is_dir():
        raise OutputError(f"{root} is a file. Give a folder for the kernel tree.")
    is_new = not root.exists()
    try:
        root.mkdir(parents=True, exist_ok=True)
        with layout.tree_lock(root):
            draft = Draft(root)
            try:
                yield draft
            finally:
                draft.unload()
                draft.clear_unfinished()
                if is_new and not draft.meta_kernel.exists():
                    _remove_if_unused(root)
    except OSError as error:
        raise OutputError(
            f"Cannot write the tree {root}: {error.strerror or error}. Its last version is intact."
        ) from error


def _size_bytes(path: str) -> int | None:
    try:
        return os.path.getsize(path)  # noqa: PTH202
    except OSError:
        return None


def _remove_if_unused(root: Path) -> None:
    if all(path.is_dir() or path.name == ".lock" for path in root.rglob("*")):
        shutil.rmtree(root, ignore_errors=True)
