"""Checks that hold for anyone's meta-kernel: its files, their text, and their IDs."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL, PIPE

from spiceypy.utils.libspicehelper import libspice

from tracers_frames._common.errors import KernelError
from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.text_kernel import TextKernel, read_text_kernel
from tracers_frames._spice.kernel_files import MAX_BINARY_KERNELS, inspect_kernel
from tracers_frames._spice.meta_kernel import listed_kernels, stated_paths, text_of
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators._checks.report import ValidationReport
from tracers_frames.generators._writers.meta_kernel import continued
from tracers_frames.generators._writers.text import TextKernelWriter

# In a process of its own, so that neither our loader nor our state can help. It calls CSPICE
# directly, since importing SpiceyPy takes ten times as long as the load.
_PLAIN_LOAD = """
import ctypes, os, sys
cspice = ctypes.CDLL(sys.argv[1])
cspice.erract_c(b"SET", 0, b"RETURN")
cspice.errprt_c(b"SET", 0, b"NONE")
cspice.furnsh_c(os.fsencode(sys.argv[2]))
if cspice.failed_c():
    text, words = ctypes.create_string_buffer(2000), []
    for part in (b"LONG", b"SHORT"):
        cspice.getmsg_c(part, len(text), text)
        words += text.value.decode(errors="replace").split()
    sys.exit(" ".join(words))
"""


def check_files(report: ValidationReport) -> tuple[list[Path], dict[Path, TextKernel]]:
    """Return the listed files, and the content of those that are text."""
    meta_kernel = report.meta_kernel
    texts = {meta_kernel: read_text_kernel(meta_kernel)}
    is_list = "KERNELS_TO_LOAD" in texts[meta_kernel].variables
    paths = listed_kernels(meta_kernel, texts[meta_kernel]) if is_list else []
    binary_count = 0
    for path in paths:
        try:
            kind = inspect_kernel(path).kind
            binary_count += kind != "text"
            if kind == "text":
                texts[path] = read_text_kernel(path)
            elif kind in ("SPK", "CK", "PCK"):
                read_segments(path)
        except KernelError as error:
            report._add("error", "files", error, path)
    if binary_count > MAX_BINARY_KERNELS:
        message = f"{binary_count} binary kernels are listed; SPICE loads {MAX_BINARY_KERNELS}."
        report._add("error", "files", message, meta_kernel)
    report._conclude("files", f"{len(paths)} listed kernels are present and whole.")
    for path, text in texts.items():
        for trap in text.traps:
            report._add("error", "text", trap, path)
    report._conclude("text", f"SPICE reads all of each of {len(texts)} text kernels.")
    return (paths if is_list else [meta_kernel]), texts


@contextmanager
def checking_plain_load(
    report: ValidationReport, paths: list[Path], text: TextKernel
) -> Iterator[None]:
    """Check while the block runs."""
    meta_kernel = report.meta_kernel
    stated = stated_paths(meta_kernel, text) if "KERNELS_TO_LOAD" in text.variables else paths
    as_stated = all(
        a.is_absolute() and a.resolve() == b.resolve() for a, b in zip(stated, paths, strict=True)
    )
    with tempfile.TemporaryDirectory() as elsewhere:
        if not as_stated:
            cause = (
                "points to another place than its own tree. Run `tracers-frames relocate`"
                if all(path.is_absolute() for path in stated)
                else "has relative paths, which plain SPICE follows from the working directory"
            )
            report._add("warning", "plain SPICE", f"{meta_kernel} {cause}.", meta_kernel)
            corrected = TextKernelWriter("MK", "Corrected paths")
            parts = [part for path in paths for part in continued(text_of(path))]
            corrected.data({"KERNELS_TO_LOAD": parts}, per_line=1)
            meta_kernel = Path(elsewhere, "corrected.tm")
            meta_kernel.write_bytes(corrected.text().encode())
        command = [sys.executable, "-S", "-c", _PLAIN_LOAD, libspice._name, str(meta_kernel)]
        with subprocess.Popen(command, cwd=elsewhere, stdout=DEVNULL, stderr=PIPE) as process:
            try:
                yield
            finally:
                last_line = process.communicate()[1].strip().rpartition(b"\n")[2]
                if process.returncode:
                    message = f"furnsh fails: {last_line.decode(errors='replace')}"
                    report._add("error", "plain SPICE", message, report.meta_kernel)
    report._conclude(
        "plain SPICE",
        "furnsh loads it from another folder"
        + ("." if as_stated else ", with its paths corrected."),
    )


def check_ids(report: ValidationReport, texts: dict[Path, TextKernel]) -> None:
    meanings: dict[str, tuple[object, Path]] = {}

    def claim(subject: str, meaning: object, path: Path, level: str) -> None:
        earlier, earlier_path = meanings.get(subject, (meaning, path))
        if earlier != meaning:
            message = f"{subject} is {earlier} in {earlier_path.name}, but {meaning} in {path}."
            report._add(level, "IDs", message, path)
        meanings[subject] = meaning, path

    for path, text in texts.items():
        variables = text.variables
        for key, values in variables.items():
            name = key.removeprefix("FRAME_")
            if key.startswith("FRAME_") and len(values) == 1 and isinstance(values[0], float):
                code = int(values[0])
                if f"FRAME_{code}_CLASS" in variables and not re.match(r"-?\d+_", name):
                    claim(f"The frame ID {code}", name, path, "error")
                    claim(f"The frame {name}", f"ID {code}", path, "warning")
            elif clock := re.fullmatch(r"SCLK01_COEFFICIENTS_(\d+)", key):
                start = " ".join(str(value) for value in values[:3])
                claim(f"The clock -{clock[1]}", f"one that begins ({start})", path, "warning")
        names, codes = (variables.get(f"NAIF_BODY_{part}", []) for part in ("NAME", "CODE"))
        if len(names) != len(codes):
            report._add(
                "error", "IDs", f"{path} has {len(names)} body names for {len(codes)} IDs.", path
            )
        for body, number in zip(names, codes, strict=False):
            shown = int(number) if isinstance(number, float) else number
            claim(f"The body {str(body).upper()}", f"ID {shown}", path, "warning")
            if body in SATELLITES:
                claim(f"The body ID {shown}", body, path, "error")
    report._conclude("IDs", "No ID has two meanings.")
