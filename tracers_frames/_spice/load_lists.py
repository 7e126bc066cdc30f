"""From the paths that a user gives to the checked list of files that SPICE must load."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from tracers_frames._common.errors import KernelError
from tracers_frames._common.text_kernel import kernel_bytes, read_text_kernel
from tracers_frames._spice.kernel_files import (
    LUNAR_PCK_IDS,
    MAX_BINARY_KERNELS,
    KernelFile,
    LoadList,
    inspect_kernel,
    meta_kernel_in,
    shipped_folder,
    shipped_texts,
)
from tracers_frames._spice.meta_kernel import (
    LOADER_VARIABLES,
    TREE_VERSION_VARIABLE,
    field_model_path,
    listed_kernels,
)
from tracers_frames._spice.segments import read_segments


def resolve_kernels(paths: Iterable[Path], *, under: tuple[KernelFile, ...]) -> LoadList:
    """Expand tree folders and meta-kernels, and refuse any kernel that SPICE would misread."""
    files, meta_kernels = list(under), []
    field_model = None
    definitions: dict[str, bytes] = {}
    for given in paths:
        path = meta_kernel_in(given) if given.is_dir() else given
        file = inspect_kernel(path)
        text = read_text_kernel(path) if file.kind == "text" else None
        if text and text.traps:
            raise KernelError(text.traps[0])
        if text is None or "KERNELS_TO_LOAD" not in text.variables:
            files.append(file)
            continue
        meta_kernels.append(path)
        if set(text.variables) - LOADER_VARIABLES:
            files.append(file)
        listed = [_listed_file(each, path) for each in listed_kernels(path, text)]
        if TREE_VERSION_VARIABLE in text.variables:
            _warn_of_other_definitions(path, listed, definitions)
        files += listed
        field_model = field_model_path(path, text) or field_model

    files += _lunar_frames(files[len(under) :])
    # Loading a binary kernel again only raises its priority.
    last_place = {file: place for place, file in enumerate(files)}
    files = [f for place, f in enumerate(files) if f.kind == "text" or last_place[f] == place]
    binary_count = sum(file.kind != "text" for file in files)
    if binary_count > MAX_BINARY_KERNELS:
        raise KernelError(
            f"These are {binary_count} binary kernels, and SPICE loads at most "
            f"{MAX_BINARY_KERNELS}. Load a shorter span, or build one tree for each year."
        )
    return LoadList(tuple(files), field_model, tuple(meta_kernels))


def _warn_of_other_definitions(
    meta_kernel: Path, files: list[KernelFile], earlier: dict[str, bytes]
) -> None:
    """Every tree holds all definitions, so a later one can undo an earlier one's calibration."""
    changed = []
    for file in (file for file in files if re.fullmatch(r"ts[12]_v\d+\.tf", file.path.name)):
        data = b"".join(
            re.findall(rb"\\begindata.*?\\begintext", file.path.read_bytes(), re.DOTALL)
        )
        if earlier.setdefault(file.path.name[:3], data) != data:
            changed.append(file.path.name[:3].upper())
    if changed:
        logging.getLogger("tracers_frames").warning(
            "%s replaces an earlier tree's alignments, IDs or clock for %s. Build both with the "
            "same --mission and --sclk, or into one tree.",
            meta_kernel,
            " and ".join(changed),
        )


def _lunar_frames(files: list[KernelFile]) -> list[KernelFile]:
    """Return the FK that puts the ISO Moon frames on NAIF's lunar PCK, if that is there."""
    subjects = [s.subject for f in files if f.kind == "PCK" for s in read_segments(f.path)]
    names = [name for code in subjects for name, lunar in LUNAR_PCK_IDS.items() if lunar == code]
    is_tree = any(file.path.name.startswith("moon_de4") and file.kind == "text" for file in files)
    return (
        []
        if is_tree
        else [inspect_kernel(shipped_folder() / f"moon_{name.lower()}.tf") for name in names[-1:]]
    )


def _listed_file(path: Path, meta_kernel: Path) -> KernelFile:
    if not path.is_file():
        raise KernelError(
            f"{meta_kernel} lists {path}, which does not exist. Restore it, or correct PATH_VALUES."
        )
    file = inspect_kernel(path)
    # The generator read the shipped kernels back, and most of a tree's are copies of those.
    if file.kind == "text" and kernel_bytes(path) not in shipped_texts():
        text = read_text_kernel(path)
        if text.traps:
            raise KernelError(text.traps[0])
        if "KERNELS_TO_LOAD" in text.variables:
            raise KernelError(
                f"{meta_kernel} lists the meta-kernel {path}. SPICE does not nest them: give both."
            )
    return file
