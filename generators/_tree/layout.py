"""Where a tree keeps its meta-kernels and manifests."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tracers_frames._common.atomic import atomic_output
from tracers_frames._common.errors import KernelError, OutputError
from tracers_frames._common.text_kernel import TextKernel, read_text_kernel
from tracers_frames._common.types import PathLike
from tracers_frames._spice.kernel_files import MAX_PATH_BYTES, TREE_META_KERNEL, LoadList
from tracers_frames._spice.meta_kernel import (
    FIELD_MODEL_VARIABLE,
    TREE_SYMBOL,
    TREE_VERSION_VARIABLE,
    continued_strings,
    text_of,
)
from tracers_frames.generators._tree.manifest import Manifest, read_manifest
from tracers_frames.generators._writers.meta_kernel import add_kernel_list
from tracers_frames.generators._writers.text import TextKernelWriter

LATEST_MANIFEST = "manifest.json"
# What SPICE's limit leaves for the tree's own path, beside its longest staged file name.
MAX_ROOT_BYTES = MAX_PATH_BYTES - 75


def meta_kernel_name(version: int) -> str:
    return f"mk/tracers_v{version:03}.tm"


def manifest_name(version: int) -> str:
    return f"mk/manifest_v{version:03}.json"


def manifest_of(meta_kernel: Path, text: TextKernel) -> Manifest | None:
    """Return the manifest of the version that our meta-kernel states; None for anyone else's."""
    stated = text.variables.get(TREE_VERSION_VARIABLE)
    if not stated or not isinstance(stated[0], float):
        return None
    return read_manifest(meta_kernel.resolve().parent.parent / manifest_name(int(stated[0])))


def manifests_in(load_list: LoadList) -> list[tuple[Path, Manifest]]:
    """Return the root and manifest of each of our trees among the kernels."""
    return [
        (meta_kernel.resolve().parent.parent, manifest)
        for meta_kernel in load_list.meta_kernels
        if (manifest := manifest_of(meta_kernel, read_text_kernel(meta_kernel)))
    ]


def stated_root(meta_kernel: Path) -> str:
    values = continued_strings(read_text_kernel(meta_kernel).variables.get("PATH_VALUES", []))
    return values[0].removesuffix("/.") if values else ""


def lists_its_manifest(text: TextKernel, manifest: Manifest) -> bool:
    listed = continued_strings(text.variables.get("KERNELS_TO_LOAD", []))
    return [name.partition("/")[2] for name in listed] == [f.path for f in manifest.kernels]


def require_short_root(root: str) -> None:
    if len(root.encode(errors="surrogateescape")) > MAX_ROOT_BYTES:
        raise OutputError(
            f"The path {root} is too long: SPICE's paths end at {MAX_PATH_BYTES} characters, so a "
            f"tree's may have {MAX_ROOT_BYTES}. Choose a shorter one, or a symbolic link."
        )
    if not root.isprintable() or f"${TREE_SYMBOL}" in root:
        raise OutputError(f"A meta-kernel cannot hold the path {root!r}. Choose a plainer one.")


def meta_kernel_text(manifest: Manifest, root: str) -> bytes:
    kernel = TextKernelWriter("MK", f"TRACERS kernels, version {manifest.version}")
    kernels = manifest.kernels
    modelled = sorted({f"{f.satellite} {f.role}" for f in kernels if f.quality == "modelled"})
    kernel.prose(
        f"Made by {manifest.generator} at {manifest.created} UTC, with {manifest.igrf}. Inputs, "
        f"hashes and coverage are in {manifest_name(manifest.version)}.",
        "Load this one file with furnsh. After moving the tree, run `tracers-frames relocate` or "
        "edit PATH_VALUES. Later kernels take priority: modelled, then predicted, then measured.",
        f"MODELLED, not measured: {', '.join(modelled)}." if modelled else "",
        f"Earth orientation is measured until {manifest.earth_orientation['measured_until']} and "
        f"predicted after it. {manifest.earth_orientation['update']}",
        manifest.earth_orientation.get("jump", ""),
    )
    igrf = manifest.find("igrf")
    assert igrf is not None
    more = {TREE_VERSION_VARIABLE: manifest.version, FIELD_MODEL_VARIABLE: igrf.path}
    add_kernel_list(kernel, root, "..", [file.path for file in kernels], more)
    return kernel.text().encode()


def replace_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        with atomic_output(path, overwrite=True) as draft:
            draft.write_bytes(content)


@contextmanager
def tree_lock(root: Path) -> Iterator[None]:
    """Keep other builds out. The system drops the lock of a process that is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(root / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise OutputError(f"Another build is writing to {root}. Try again when it ends.") from None
    try:
        yield
    finally:
        lock.release()


def relocate(tree: PathLike, to: str | None = None) -> list[Path]:
    """Set PATH_VALUES in every meta-kernel of a tree, and return the meta-kernels' paths.

    Plain SPICE needs this after a tree has moved. The new value is the tree's present place, or
    `to`, the place where a recipient will keep it.

    >>> import shutil
    >>> moved = shutil.copytree("out/example", "moved")
    >>> [path.name for path in generators.relocate(moved)]
    ['tracers.tm', 'tracers_v001.tm']
    """
    root = Path(tree).absolute()
    if not (root / TREE_META_KERNEL).is_file():
        raise KernelError(f"{root} has no {TREE_META_KERNEL}. Give the folder of a kernel tree.")
    place = text_of(root.resolve() if to is None else to)
    require_short_root(place)
    with tree_lock(root):
        texts = {}
        for path in sorted(root.glob("mk/tracers*.tm")):
            stated = read_text_kernel(path)
            manifest = manifest_of(path, stated)
            if manifest is not None and lists_its_manifest(stated, manifest):
                texts[path] = meta_kernel_text(manifest, place)
            elif path == root / TREE_META_KERNEL:
                raise KernelError(
                    f"{path} was edited, or is not ours. Set its PATH_VALUES by hand."
                )
        for path, text in texts.items():
            replace_if_changed(path, text)
    return list(texts)
