"""Find the files that a meta-kernel lists, from any working directory."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from tracers_frames._common.errors import KernelError
from tracers_frames._common.text_kernel import TextKernel
from tracers_frames._common.types import PathLike

# Our meta-kernels state the tree's root relative to themselves, so a copy opens its own files.
TREE_ROOT_VARIABLE = "TRACERS_TREE_ROOT"
FIELD_MODEL_VARIABLE = "TRACERS_IGRF_FILE"
TREE_VERSION_VARIABLE = "TRACERS_TREE_VERSION"
TREE_SYMBOL = "TREE"
LOADER_VARIABLES = {
    "KERNELS_TO_LOAD",
    "PATH_SYMBOLS",
    "PATH_VALUES",
    TREE_ROOT_VARIABLE,
    FIELD_MODEL_VARIABLE,
    TREE_VERSION_VARIABLE,
}


def continued_strings(values: Sequence[float | str]) -> list[str]:
    """Join each string that ends in + with the next, as `furnsh` does."""
    joined, pending = [], ""
    for value in map(str, values):
        if value.endswith("+"):
            pending += value[:-1]
        else:
            joined.append(pending + value)
            pending = ""
    return [*joined, pending] if pending else joined


def stated_paths(meta_kernel: Path, text: TextKernel, tree_root: Path | None = None) -> list[Path]:
    """Return the paths as plain SPICE would see them, or with $TREE set to `tree_root`."""
    symbols = [str(symbol) for symbol in text.variables.get("PATH_SYMBOLS", [])]
    values = continued_strings(text.variables.get("PATH_VALUES", []))
    if len(symbols) != len(values):
        raise KernelError(
            f"{meta_kernel} has {len(symbols)} PATH_SYMBOLS but {len(values)} PATH_VALUES. "
            "Give one value for each symbol."
        )
    folders = dict(zip(symbols, values, strict=True))
    if tree_root is not None:
        folders[TREE_SYMBOL] = text_of(tree_root)
    names = continued_strings(text.variables["KERNELS_TO_LOAD"])
    if folders:
        longest_first = sorted(map(re.escape, folders), key=len, reverse=True)
        symbol = re.compile(rf"\$({'|'.join(longest_first)})")
        names = [symbol.sub(lambda match: folders[match[1]], name) for name in names]
    return [path_of(name) for name in names]


def listed_kernels(meta_kernel: Path, text: TextKernel) -> list[Path]:
    """Return absolute paths. Those that are found nowhere are returned as stated."""
    root = _tree_root(meta_kernel, text)
    folder = _folder(meta_kernel)
    return [_locate(path, folder) for path in stated_paths(meta_kernel, text, root)]


def field_model_path(meta_kernel: Path, text: TextKernel) -> Path | None:
    root = _tree_root(meta_kernel, text)
    names = text.variables.get(FIELD_MODEL_VARIABLE)
    return root / path_of(names[0]) if root and names else None


def _folder(meta_kernel: Path) -> Path:
    # A link may be the way round SPICE's path limit, so folders are not resolved.
    return (meta_kernel.resolve() if meta_kernel.is_symlink() else meta_kernel.absolute()).parent


def _tree_root(meta_kernel: Path, text: TextKernel) -> Path | None:
    """Return the tree around one of our meta-kernels, unless it was copied out of its tree."""
    if TREE_ROOT_VARIABLE not in text.variables:
        return None
    root = _tidy(_folder(meta_kernel) / path_of(text.variables[TREE_ROOT_VARIABLE][0]))
    if any(path.exists() for path in stated_paths(meta_kernel, text, root)):
        return root
    stated = continued_strings(text.variables.get("PATH_VALUES", []))
    return path_of(stated[0]).absolute() if stated else None


def _tidy(path: Path) -> Path:
    """Remove each "..", through links only where that matters."""
    plain = Path(os.path.normpath(path))
    return plain if plain == path or plain.resolve() == path.resolve() else path.resolve()


def _locate(path: Path, folder: Path) -> Path:
    if path.is_absolute():
        # In a moved tree, the file's own folder and name are still right.
        candidates = [path, folder.parent / path.parent.name / path.name]
    else:
        candidates = [folder / path, path.absolute(), folder.parent / path]
    return _tidy(next((found for found in candidates if found.exists()), candidates[0]))


def path_of(text: object) -> Path:
    """Return the path whose bytes a kernel's string holds, whatever the locale."""
    return Path(os.fsdecode(str(text).encode(errors="surrogateescape")))


def text_of(path: PathLike) -> str:
    """Invert `path_of`."""
    return os.fsencode(path).decode(errors="surrogateescape")
