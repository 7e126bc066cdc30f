"""Clock kernels. Ours are linear in time and follow no hardware."""

from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.text import TextKernelWriter

# A power of two, so that ticks and ET convert without rounding.
_TICKS_PER_S = 2**16
_SECONDS = 2**34
# Early enough for the MAG frame and historical launches, 1931, and no earlier: ticks lose
# resolution with their size.
MODEL_CLOCK_START_ET = -(2.0**31)


def clock_kernel(
    title: str, clock_id: int, start_et: float, provenance: Provenance
) -> TextKernelWriter:
    kernel = TextKernelWriter("SCLK", title)
    kernel.prose(
        "This clock is linear in time. It is NOT a spacecraft's clock and holds no time "
        f"correlation: it counts {_TICKS_PER_S} ticks to the TDB second from ET {start_et:.0f}. "
        "It exists because CKs need a clock. Never use it to read telemetry time tags."
    )
    kernel.verbatim(provenance.lines())
    suffix = -clock_id
    kernel.data(
        {
            "SCLK_KERNEL_ID": 0,
            f"SCLK_DATA_TYPE_{suffix}": 1,
            f"SCLK01_TIME_SYSTEM_{suffix}": 1,
            f"SCLK01_N_FIELDS_{suffix}": 2,
            f"SCLK01_MODULI_{suffix}": [_SECONDS, _TICKS_PER_S],
            f"SCLK01_OFFSETS_{suffix}": [0, 0],
            f"SCLK01_OUTPUT_DELIM_{suffix}": 1,
            f"SCLK_PARTITION_START_{suffix}": 0,
            f"SCLK_PARTITION_END_{suffix}": _SECONDS * _TICKS_PER_S - 1,
            f"SCLK01_COEFFICIENTS_{suffix}": [0, start_et, 1],
        }
    )
    return kernel
