"""Check a kernel tree, or anyone's meta-kernel."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tracers_frames._common.errors import DegenerateGeometryError, KernelError, TracersFramesError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.mission import EVERY_SATELLITE
from tracers_frames._common.text_kernel import TextKernel
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import PathLike
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet, chain_of, furnished
from tracers_frames._spice.frame_info import FrameClass
from tracers_frames._spice.kernel_files import inspect_kernel, meta_kernel_in, shipped_files
from tracers_frames._spice.segments import read_segments, segment_windows
from tracers_frames.generators._checks import text_kernels
from tracers_frames.generators._checks.report import ValidationReport
from tracers_frames.generators._checks.residuals import attitude_as_read, check_residuals
from tracers_frames.generators._checks.second_process import in_second_process
from tracers_frames.generators._inputs.reading import quietly
from tracers_frames.generators._tree import layout
from tracers_frames.generators._tree.manifest import DATA_ROLES, Manifest, read_manifest
from tracers_frames.generators._tree.records import SLIVER_S


def validate(tree: PathLike) -> ValidationReport:
    """Check a tree's folder or a meta-kernel. What is wrong is reported, not raised.

    On Linux a second process may read the attitude files meanwhile, unless TRACERS_THREADS is 1.

    >>> _ = generators.build("mine", ephemeris={"TS2": "orbit.csv"})
    >>> report = generators.validate("mine")
    >>> report.ok
    True
    >>> [finding.level for finding in report.findings if finding.check == "hashes"]
    ['ok']
    """
    path = Path(tree).expanduser().absolute()
    report = ValidationReport(meta_kernel_in(path) if path.is_dir() else path)
    if inspect_kernel(report.meta_kernel).kind != "text":
        raise KernelError(f"{path} is a binary kernel. Give a meta-kernel or a tree's folder.")
    # Reading attitude takes about as long as all the checks together.
    with (
        tempfile.TemporaryDirectory() as scratch,
        in_second_process(
            attitude_as_read(report.meta_kernel, Path(scratch, "ahead"))
        ) as read_ahead,
    ):
        _check(report, path, Path(scratch), read_ahead)
    return report


def _check(
    report: ValidationReport, path: Path, scratch: Path, read_ahead: Iterator | None
) -> None:
    root = report.meta_kernel.resolve().parent.parent
    try:
        paths, texts = text_kernels.check_files(report)
        text_kernels.check_ids(report, texts)
        text = texts[report.meta_kernel]
        manifest = layout.manifest_of(report.meta_kernel, text)
        if manifest is not None:
            _check_hashes(report, text, root, manifest)
        elif path.is_dir() and (path / layout.LATEST_MANIFEST).exists():
            message = f"{report.meta_kernel} no longer states its version. Restore it."
            report._add("error", "hashes", message, report.meta_kernel)
        if report.ok:  # Damaged files would only fail again below, less clearly.
            with text_kernels.checking_plain_load(report, paths, text):
                kernels = KernelSet(report.meta_kernel)
        if report.ok:
            with kernels, quietly():
                with furnished(kernels):  # Once, and not for each frame.
                    _check_frames(report, kernels, texts)
                if manifest is not None:
                    _check_coverage(report, kernels, root, manifest)
                if report.ok and manifest is not None:
                    check_residuals(report, kernels, manifest, scratch, read_ahead)
    except TracersFramesError as error:
        report._add("error", "loading", error, report.meta_kernel)


def _check_hashes(
    report: ValidationReport, text: TextKernel, root: Path, manifest: Manifest
) -> None:
    if not layout.lists_its_manifest(text, manifest):
        message = f"{report.meta_kernel} does not list the kernels of its manifest. Restore it."
        report._add("error", "hashes", message, report.meta_kernel)
    expected = {file.path: file.sha256 for file in manifest.files}
    # Files that only earlier versions use were delivered too.
    for earlier in range(1, manifest.version):
        name = root / layout.manifest_name(earlier)
        if (root / layout.meta_kernel_name(earlier)).exists():
            expected |= {
                f.path: f.sha256 for f in read_manifest(name).files if f.path not in expected
            }
    for name_in_tree, sha256 in expected.items():
        path = root / name_in_tree
        if not path.is_file() or file_sha256(path) != sha256:
            state = "damaged: its SHA-256 is not the manifest's" if path.is_file() else "missing"
            report._add("error", "hashes", f"{path} is {state}. Restore it.", path)
    copy = root / layout.LATEST_MANIFEST
    stated = read_manifest(copy).version if copy.exists() else None
    original = root / layout.manifest_name(stated or 0)
    if stated is not None and (not original.exists() or copy.read_bytes() != original.read_bytes()):
        report._add(
            "error", "hashes", f"{copy} differs from {original}. Restore the wrong one.", copy
        )
    elif (stated or 0) < manifest.version:
        report._add("warning", "hashes", f"{copy} is missing or behind; any build renews it.", copy)
    report._conclude("hashes", f"{len(expected)} files match their manifests.")


def _check_frames(
    report: ValidationReport, kernels: KernelSet, texts: dict[Path, TextKernel]
) -> None:
    evaluated, names = 0, kernels.frames()
    owners = {key[6:]: path for path, text in texts.items() for key in text.variables}
    for name in (name for name in names if name in owners):
        try:
            windows = chain_of(kernels, name).windows
            if windows:
                start_et, stop_et = windows.bounds[np.argmax(windows.stops - windows.starts)]
                kernels.rotation(Time.from_et((start_et + stop_et) / 2), name, "J2000")
                evaluated += 1
        except DegenerateGeometryError as error:
            report._add("warning", "frames", error, owners[name])
        except TracersFramesError as error:
            report._add("error", "frames", f"{name}, from {owners[name]}: {error}", owners[name])
    with furnished(kernels) as request:
        frames = [request.catalog.frame(name) for name in names if report.ok]
        defined = {frame.class_id for frame in frames if frame.frame_class == FrameClass.CK}
        for code in set(request.catalog.chains.subjects("CK")) - defined if report.ok else ():
            path = request.catalog.chains.segments("CK", code)[-1].path
            if path not in [file.path for file in shipped_files()]:
                report._add("warning", "frames", f"No frame uses the CK ID {code} of {path}.", path)
    report._conclude("frames", f"All {evaluated} frames that have data can be evaluated.")


def _check_coverage(
    report: ValidationReport, kernels: KernelSet, root: Path, manifest: Manifest
) -> None:
    for record in (file for file in manifest.kernels if file.role in DATA_ROLES):
        path = root / record.path
        with furnished(kernels):
            held = Windows.union(map(segment_windows, read_segments(path)))
        if ((record.windows - held) | (held - record.windows)).longer_than(SLIVER_S):
            message = f"{path} covers {describe_windows(held)}, not what the manifest says."
            report._add("error", "coverage", message, path)
    for name in EVERY_SATELLITE:
        orbit, field, attitude = (
            Windows.union(f.windows for f in manifest.of_role(role, name)) for role in DATA_ROLES
        )
        for missing, what in (
            (orbit - field, "an orbit but no field"),
            (attitude - orbit, "attitude but no orbit"),
        ):
            if spans := missing.longer_than(SLIVER_S):
                report._add(
                    "warning", "coverage", f"{name} has {what} for {describe_windows(spans)}."
                )
        for role in ("orbit", "attitude"):
            if any(file.quality == "modelled" for file in manifest.of_role(role, name)):
                report._add("warning", "coverage", f"{name}'s {role} includes modelled data.")
    report._conclude(
        "coverage", "Each orbit, field and attitude kernel covers what the manifest says."
    )
