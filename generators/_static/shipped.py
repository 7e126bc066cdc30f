"""Regenerate the shipped kernels: `python -m tracers_frames.generators._static.shipped FOLDER`."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from tracers_frames._common.atomic import atomic_output
from tracers_frames._exact import loading
from tracers_frames._igrf.model import load_field_model
from tracers_frames._spice.kernel_files import LUNAR_PCK_IDS, SHIPPED_META_KERNEL, naif_files
from tracers_frames._spice.load_lists import resolve_kernels
from tracers_frames._spice.segments import read_comments, read_segments
from tracers_frames.generators._frames.earth import mag_frame_id
from tracers_frames.generators._mission import load_mission
from tracers_frames.generators._static import kernel_list
from tracers_frames.generators._static.dipole import dipole_pointing
from tracers_frames.generators._writers.meta_kernel import add_kernel_list
from tracers_frames.generators._writers.msopck import write_msopck
from tracers_frames.generators._writers.text import TextKernelWriter

_PACKAGE_DOCSTRING = (
    b'"""Generated kernels that need no telemetry. `make kernels` rewrites them."""\n'
)


def write_shipped(folder: Path) -> None:
    """Write every shipped file into an empty folder."""
    mission, model = load_mission(), load_field_model()
    (folder / "__init__.py").write_bytes(_PACKAGE_DOCSTRING)
    texts, binaries = kernel_list.text_kernels(mission), kernel_list.binary_kernels(mission, model)
    for kernel in texts + [kernel_list.lunar_kernel(mission, name) for name in LUNAR_PCK_IDS]:
        kernel.write(folder / kernel.name)
    load_list = resolve_kernels([folder / kernel.name for kernel in texts], under=naif_files()[:1])
    with loading.Loaded(load_list, None):
        for kernel in binaries:
            kernel.write(folder / kernel.name)
    loading.unload(load_list)

    write_msopck(
        folder / "mag_quaternions.txt",
        folder / "mag_msopck.txt",
        [dipole_pointing(model, mag_frame_id(mission))],
        {"LSK": "naif0012.tls", "SCLK": kernel_list.MODEL_CLOCK_KERNEL, "FRAMES": "earth.tf"},
        kernel_list.dipole_provenance(model),
    )
    meta_kernel = TextKernelWriter("MK", "The kernels that ship with tracers-frames")
    meta_kernel.prose(
        "For plain SPICE, set PATH_VALUES to this folder, and first load NAIF's leap-second, "
        "planetary and Earth orientation kernels. `tracers-frames build OUT` writes a tree that "
        "holds those too."
    )
    add_kernel_list(meta_kernel, ".", ".", [kernel.name for kernel in (*texts, *binaries)])
    (folder / SHIPPED_META_KERNEL).write_bytes(meta_kernel.text().encode())


def is_current(stored: Path, fresh: Path) -> bool:
    """Compare text by bytes, and tabulated numbers by value: their last bit varies by machine."""
    if not stored.exists():
        return False
    if stored.name == "mag_quaternions.txt":
        return _close(np.loadtxt(stored), np.loadtxt(fresh))
    if stored.suffix not in (".bc", ".bsp"):
        return stored.read_bytes() == fresh.read_bytes()
    old, new = read_segments(stored), read_segments(fresh)
    return (read_comments(stored), len(old)) == (read_comments(fresh), len(new)) and all(
        (a.name, a.descriptor.tobytes()) == (b.name, b.descriptor.tobytes())
        and _close(*(s.read(0, s.last_address - s.first_address + 1) for s in (a, b)))
        for a, b in zip(old, new, strict=True)
    )


def update_shipped(folder: Path) -> list[str]:
    """Replace the stale files in `folder`, and return their names."""
    with tempfile.TemporaryDirectory() as scratch:
        write_shipped(Path(scratch))
        stale = [f for f in sorted(Path(scratch).iterdir()) if not is_current(folder / f.name, f)]
        for fresh in stale:
            with atomic_output(folder / fresh.name, overwrite=True) as draft:
                shutil.copyfile(fresh, draft)
    return [fresh.name for fresh in stale]


def _close(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and bool(np.allclose(one, other, rtol=1e-15, atol=2e-14))


if __name__ == "__main__":
    updated = update_shipped(Path(sys.argv[1]))
    print(f"{sys.argv[1]}: " + (f"rewrote {', '.join(updated)}" if updated else "up to date"))
