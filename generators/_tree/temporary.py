"""A tree for one use, which adds orbits and attitude to kernels that the user already has."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from tracers_frames._kernel_set import KernelSet, chain_of
from tracers_frames._spice.load_lists import resolve_kernels
from tracers_frames.generators._tree import layout
from tracers_frames.generators._tree.build import build, spin_axes
from tracers_frames.generators._tree.manifest import DATA_ROLES, Manifest, read_manifest


def build_over(
    under: Sequence[Path], folder: Path, options: Mapping[str, Any], is_redefined: bool
) -> tuple[tuple[Path, ...], list[str]]:
    """Build in `folder`. Return the kernels in loading order, and a line for each input file.

    The new data comes last. The definitions in `under` hold, but those of its trees give way
    if the options have others. A nominal spin follows the orbit in `under`, if no other is given.
    """
    given = {name: value for name, value in options.items() if value is not None}
    inherited = _definitions_of(under, folder)
    given["sclk"] = inherited.pop("sclk", {}) | given.get("sclk", {})
    root = folder / "tree"
    with ExitStack() as stack:
        if under and given.get("nominal_spin"):
            kernels = stack.enter_context(KernelSet(under))
            given["nominal_spin"] = {
                name: replace(axis, orbit=kernels) if chain_of(kernels, name).windows else axis
                for name, axis in spin_axes(given["nominal_spin"]).items()
            }
        meta_kernel = build(root, **inherited | given).meta_kernel
    manifest = read_manifest(root / layout.LATEST_MANIFEST)
    data = [root / file.path for file in manifest.kernels if file.role in DATA_ROLES]
    trees = [path for path in under if is_redefined and _manifests([path])]
    others = [path for path in under if path not in trees]
    paths = (*trees, meta_kernel, *others, *(data if others else ()))
    inputs = [
        f"{Path(each.path).name} ({' '.join(filter(None, (each.satellite, each.role)))} input) "
        f"SHA-256 {each.sha256}"
        for each in manifest.inputs
        if not Path(each.path).is_relative_to(folder)
    ]
    return paths, list(dict.fromkeys(inputs))


def _definitions_of(paths: Sequence[Path], folder: Path) -> dict[str, Any]:
    """Return the options that give a new tree the IDs, clocks and models of the last tree here."""
    options: dict[str, Any] = {}
    for root, manifest in _manifests(paths)[-1:]:
        for role, option in (("igrf", "igrf"), ("earth_supplied", "earth_orientation")):
            if file := manifest.find(role):
                options[option] = root / file.path
        options["sclk"] = {file.key: root / file.path for file in manifest.of_role("clock")}
        if manifest.mission:
            options["mission"] = folder / "mission.toml"
            options["mission"].write_text(tomli_w.dumps(manifest.mission), encoding="utf-8")
    return options


def _manifests(paths: Sequence[Path]) -> list[tuple[Path, Manifest]]:
    return layout.manifests_in(resolve_kernels(paths, under=()))
