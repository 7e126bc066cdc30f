"""What `crosscheck` found, and how it is printed."""

from dataclasses import dataclass

from tracers_frames._common.text_layout import table_lines, wrapped


@dataclass(frozen=True)
class CrosscheckPair:
    """Two copies of one quantity, as `crosscheck` compared them.

    - `names`, `frames`: the two variables, and the frames that they were read in.
    - `agrees`: None if they could not be compared. `remark` then says what is needed.
    - `rows`: how many rows were compared, of the `shared_rows` that both have.
    - `bad_rows`: how many of those differ by more than is allowed.
    - `median_deg`, `largest_deg`: the angle between them, once they are in one frame.
    - `largest_length_percent`: the largest difference of their lengths.
    - `causes`: what would explain the difference. Several cannot be told apart.
    """

    names: tuple[str, str]
    frames: tuple[str, str]
    agrees: bool | None = None
    rows: int = 0
    shared_rows: int = 0
    bad_rows: int = 0
    median_deg: float | None = None
    largest_deg: float | None = None
    largest_length_percent: float | None = None
    causes: tuple[str, ...] = ()
    remark: str = ""


@dataclass(frozen=True)
class CrosscheckReport:
    """What `crosscheck` found. `print` shows all of it.

    - `agrees`: False if any pair disagrees, None if none could be compared, and else True.
    - `pairs`: a `CrosscheckPair` for each two copies.
    - `odd_ones_out`: the variables that the rest of the file outvotes.
    - `quaternion_order`, `quaternion_direction`: the attitude's, if the copies settled them.
    - `sensor_readings`: for MAG, MAGIC or MSC, whether the file follows the "words" or the
      "matrix" of the mission's definition, or "neither".
    - `findings`: all that in sentences, with the causes. `verdict` sums them up.
    """

    path: str
    agrees: bool | None
    pairs: tuple[CrosscheckPair, ...]
    odd_ones_out: tuple[str, ...]
    quaternion_order: str | None
    quaternion_direction: str | None
    sensor_readings: dict[str, str]
    findings: tuple[str, ...]
    verdict: str

    def __str__(self) -> str:
        checked = [pair for pair in self.pairs if pair.agrees is not None]
        header = "Copy", "Against", "Rows", "Median (deg)", "Largest (deg)", "Result"
        rows = [
            (
                *pair.names,
                str(pair.rows),
                f"{pair.median_deg:12.4f}",
                f"{pair.largest_deg:13.4f}",
                "agree" if pair.agrees else "DISAGREE",
            )
            for pair in checked
        ]
        parts = ["\n".join(table_lines([header, *rows]))] if rows else []
        unchecked: dict[str, list[str]] = {}
        for pair in (pair for pair in self.pairs if pair.agrees is None):
            unchecked.setdefault(pair.remark, []).append("  " + " and ".join(pair.names))
        parts += [
            "\n".join([wrapped(f"Not checked. {reason}"), *lines])
            for reason, lines in unchecked.items()
        ]
        return "\n\n".join([*parts, *map(wrapped, (*self.findings, self.verdict))])
