"""The values that each convention of an orbit or attitude file may take."""

from tracers_frames._common.time.time import TIME_FORMATS, TIME_SCALES

CHOICES: dict[str, tuple[str, ...]] = {
    "quality": ("measured", "definitive", "predicted", "modelled"),
    "quaternion_order": ("scalar-first", "scalar-last"),
    "quaternion_direction": ("body-to-reference", "reference-to-body"),
    "rate_unit": ("rad/s", "deg/s"),
    "rate_axes": ("body", "reference"),
    "phase_origin": ("sun", "node"),
    "spin_axis": ("rates", "attitude"),
    "length_unit": ("km", "m"),
    "time_scale": TIME_SCALES,
    "time_format": TIME_FORMATS,
    "date_order": ("dmy", "mdy"),
    "decimal": (".", ","),
}
# The options that say how to read a table. Those that blank rows hold for a CDF too.
BLANKING_KEYS = ("fill", "keep_out_of_range")
READING_KEYS = (
    "time_column",
    "time_format",
    "time_scale",
    "date_order",
    "decimal",
    "encoding",
    *BLANKING_KEYS,
)
