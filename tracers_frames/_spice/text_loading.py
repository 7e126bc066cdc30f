"""Put text kernels into the kernel pool. Everything here needs the lock.

They go in by `ldpool`. With `furnsh`, the caller's `unload` would read ours again.
"""

from collections.abc import Sequence
from pathlib import Path

import spiceypy

from tracers_frames._common.text_kernel import kernel_bytes
from tracers_frames._spice import pool
from tracers_frames._spice.kernel_files import shipped_texts
from tracers_frames._spice.meta_kernel import LOADER_VARIABLES
from tracers_frames._spice.pool import Variables

_KEPT_POOLS = 8
# Our frames name these. In the pool they outrank whatever the caller has given to `boddef`.
_BODIES = {"SUN": 10, "MOON": 301, "EARTH": 399}
_pools: dict[tuple[bytes, ...], Variables] = {}


def replace_pool(paths: Sequence[Path]) -> Variables:
    """Make the pool hold these kernels alone, and return it.

    Most trees hold the same text, and writing values that were read before is ten times quicker.
    """
    key = tuple(content for content, _ in _without_repeats(paths))
    variables = _pools.pop(key, None)
    if variables is None:
        pool.clear()
        spiceypy.pcpool("NAIF_BODY_NAME", list(_BODIES))
        spiceypy.pipool("NAIF_BODY_CODE", list(_BODIES.values()))
        variables = add_to_pool(paths)
    else:
        pool.write_all(variables)
    _pools[key] = variables
    if len(_pools) > _KEPT_POOLS:
        del _pools[next(iter(_pools))]
    return variables


def add_to_pool(paths: Sequence[Path]) -> Variables:
    """Load the kernels over what the pool holds, and return all of it."""
    for _, path in _without_repeats(paths):
        with pool.loading_errors(path):
            spiceypy.ldpool(bytes(path))
        if pool.variable("KERNELS_TO_LOAD"):
            # Left in the pool, these would turn the next text kernel into a meta-kernel.
            for name in LOADER_VARIABLES:
                spiceypy.dvpool(name)
    spiceypy.pipool(pool.MARKER, [1])
    return pool.read_all()


def _without_repeats(paths: Sequence[Path]) -> list[tuple[bytes, Path]]:
    """Return each kernel's content and path. Of a shipped kernel and its copies, the last stays."""
    kernels = [(kernel_bytes(path), path) for path in paths]
    last_places = {content: place for place, (content, _) in enumerate(kernels)}
    return [
        (content, path)
        for place, (content, path) in enumerate(kernels)
        if place == last_places[content] or content not in shipped_texts()
    ]
