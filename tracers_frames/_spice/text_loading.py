"""Put text kernels into the kernel pool. Everything here needs the lock.

They go in by `ldpool`. With `furnsh`, the caller's `unload` would read ours again.
"""

import re
from itertools import takewhile
from operator import eq
from pathlib import Path

import spiceypy

from tracers_frames._common.text_kernel import kernel_bytes
from tracers_frames._spice import pool
from tracers_frames._spice.kernel_files import LoadList, shipped_texts
from tracers_frames._spice.meta_kernel import LOADER_VARIABLES
from tracers_frames._spice.pool import Variables

_KEPT_POOLS = 16
_SEPARATORS = re.compile(rb"\+=|[\s,()=]")
# Our frames name these. In the pool they outrank whatever the caller has given to `boddef`.
_BODIES = {"SUN": 10, "MOON": 301, "EARTH": 399}
_pools: dict[tuple, Variables] = {}
# Each kernel's content and path, in loading order.
Texts = list[tuple[bytes, Path]]


def texts_of(load_list: LoadList) -> Texts:
    """Of a shipped kernel and its copies, only the last stays."""
    texts = [(kernel_bytes(f.path), f.path) for f in load_list.files if f.kind == "text"]
    last_places = {content: place for place, (content, _) in enumerate(texts)}
    return [
        (content, path)
        for place, (content, path) in enumerate(texts)
        if place == last_places[content] or content not in shipped_texts()
    ]


def contents_of(texts: Texts) -> tuple[bytes, ...]:
    return tuple(content for content, _ in texts)


def replace_pool(texts: Texts, under: Variables | None = None) -> Variables:
    """Make the pool hold these kernels, alone or over the variables `under`, and return it.

    Most sets begin with the same text, and writing values that were read before is much quicker.
    """
    key = (under if under is None else tuple(under.items()), *contents_of(texts))
    shared = max((len(list(takewhile(bool, map(eq, key, kept)))) for kept in _pools), default=0)
    if 1 < shared < len(key) and key[:shared] not in _pools:
        replace_pool(texts[: shared - 1], under)  # What two sets begin with, a third may too.
    known = max((kept for kept in _pools if key[: len(kept)] == kept), key=len, default=None)
    if known is None:
        pool.write_all(under or {})
        if under is None:
            spiceypy.pcpool("NAIF_BODY_NAME", list(_BODIES))
            spiceypy.pipool("NAIF_BODY_CODE", list(_BODIES.values()))
        _pools[key] = _add_to_pool(texts)
    else:
        variables = _pools[known] = _pools.pop(known)  # The last used is the last to go.
        pool.write_all(variables)
        if rest := texts[len(known) - 1 :]:
            words = set(_SEPARATORS.split(b" ".join(contents_of(rest))))
            unchanged = {name: value for name, value in variables.items() if name not in words}
            _pools[key] = _add_to_pool(rest, unchanged)
    if len(_pools) > _KEPT_POOLS:
        del _pools[next(iter(_pools))]
    return _pools[key]


def _add_to_pool(texts: Texts, unchanged: Variables | None = None) -> Variables:
    """Load the kernels over what the pool holds, and return all of it."""
    for _, path in texts:
        with pool.loading_errors(path):
            spiceypy.ldpool(bytes(path))
        if pool.variable("KERNELS_TO_LOAD"):
            # Left in the pool, these would turn the next text kernel into a meta-kernel.
            for name in LOADER_VARIABLES:
                spiceypy.dvpool(name)
    spiceypy.pipool(pool.MARKER, [1])
    return pool.read_all(unchanged)
