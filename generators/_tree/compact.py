"""A new version of a tree, with the same segments in a few files for each month."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tracers_frames._common.errors import KernelError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import PathLike
from tracers_frames._common.windows import NEVER, Windows
from tracers_frames._spice.kernel_files import TREE_META_KERNEL
from tracers_frames._spice.segments import read_comments, read_segments
from tracers_frames.generators._tree import records
from tracers_frames.generators._tree.build import BuildResult, finish
from tracers_frames.generators._tree.draft import Draft, open_draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._writers.daf import new_kernel
from tracers_frames.generators._writers.provenance import Provenance

_LARGEST_FILE_BYTES = 2**30


@dataclass
class _Bundle:
    """Files that become one, in rising priority."""

    month: str
    files: list[FileRecord] = field(default_factory=list)
    windows: Windows = NEVER


def compact(tree: PathLike, progress: Callable[[float, float], None] | None = None) -> BuildResult:
    """Join a tree's orbit, field and attitude kernels into a few files for each month.

    The result is a new version that gives the same answers and loads faster. Earlier versions stay
    as they are. `progress` is called with the number of files done and their total.

    >>> for start, stop in [("04:00", "04:10"), ("04:10", "04:20")]:
    ...     span = {"start": f"2026-02-03T{start}", "stop": f"2026-02-03T{stop}"}
    ...     _ = generators.build("mine", ephemeris={"TS2": "orbit.csv"}, **span)
    >>> tree = generators.compact("mine")
    >>> tree.version, [path.suffix for path in tree.added]
    (3, ['.bsp', '.bc'])
    """
    if not (Path(tree).expanduser() / TREE_META_KERNEL).is_file():
        raise KernelError(f"{tree} has no {TREE_META_KERNEL}. Give the folder of a kernel tree.")
    with open_draft(Path(tree)) as draft:
        manifest = draft.manifest
        kinds: dict[tuple, list[FileRecord]] = {}
        for record in (file for file in manifest.kernels if file.role in ("orbit", "attitude")):
            kinds.setdefault((record.is_seam, record.satellite, record.priority), []).append(record)
        # Seams stay apart and on top, so that new data can replace them.
        bundles = [bundle for kind in sorted(kinds) for bundle in _bundles(kinds[kind])]
        if all(len(bundle.files) == 1 for bundle in bundles):
            return finish(draft)
        fields = {record.key: record for record in manifest.of_role("field")}
        for done, bundle in enumerate(bundles, start=1):
            merged = _merged(draft, bundle.files)
            # A field CK goes with its orbit, which it must follow in priority.
            if field_cks := [fields[file.path] for file in bundle.files if file.path in fields]:
                _merged(draft, field_cks, key=merged.path)
            if progress:
                progress(done, len(bundles))
        return finish(draft)


def _bundles(files: Sequence[FileRecord]) -> list[_Bundle]:
    """A file joins its month, unless that would put it under a later bundle that it overlaps."""
    bundles: list[_Bundle] = []
    for file in files:
        month, home = et_to_text(file.windows.ends.mean())[:7], None
        for bundle in reversed(bundles):
            if bundle.month == month:
                fits = sum(each.size_bytes for each in (*bundle.files, file)) <= _LARGEST_FILE_BYTES
                home = bundle if fits else None
                break
            if bundle.windows & file.windows:
                break
        if home is None:
            bundles.append(home := _Bundle(month))
        home.files.append(file)
        home.windows |= file.windows
    return bundles


def _merged(draft: Draft, files: Sequence[FileRecord], key: str = "") -> FileRecord:
    """Put one record for these files at the end of the manifest, which keeps the bundles' order."""
    first, manifest = files[0], draft.manifest
    paths = {file.path for file in files}
    manifest.files = [file for file in manifest.files if file.path not in paths]
    if len(files) == 1:
        manifest.files.append(replace(first, key=key or first.key))
        return manifest.files[-1]
    assert first.satellite is not None and first.quality is not None
    span, suffix = Windows.union(file.windows for file in files), Path(first.path).suffix
    what = first.role + "_seam" * first.is_seam
    staged = draft.stage(records.data_name(first.satellite, what, first.quality, span, suffix))
    comments = []
    for file in files:
        path = draft.path_of(file)
        if file_sha256(path) != file.sha256:
            raise KernelError(f"{path} is damaged: its SHA-256 is not the manifest's. Restore it.")
        comments += ["", f"From {file.path}:"[:78], "", *read_comments(path)]
    note = (
        f"The segments of {len(files)} files, unchanged and in their order. Their comments follow."
    )
    title = f"{first.satellite} {first.role}, {first.quality}"
    with new_kernel(
        staged,
        "SPK" if suffix == ".bsp" else "CK",
        title,
        Provenance(first.quality, [], notes=[note]),
        comments,
    ) as kernel:
        for file in files:
            for segment in read_segments(draft.path_of(file)):
                kernel.add_segment(
                    segment.descriptor, segment.name, segment.read(0, segment.size), NEVER
                )
        kernel.coverage = span
    errors = {name: [getattr(file, name) for file in files] for name in ("error_arcsec", "error_m")}
    merged = draft.add(
        staged,
        first.role,
        coverage=span,
        key=key,
        satellite=first.satellite,
        quality=first.quality,
        from_elements=first.from_elements,
        inputs=list(dict.fromkeys(sha256 for file in files for sha256 in file.inputs)),
        pieces=[piece for file in files for piece in file.pieces],
        parts=[part for file in files for part in file.originals],
        **{name: None if None in stated else max(stated) for name, stated in errors.items()},
    )
    for text in (file for file in manifest.of_role("text") if file.key in paths):
        text.key = merged.path
    return merged
