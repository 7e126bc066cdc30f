"""Text PCKs for the Earth, the Sun and the Moon."""

from tracers_frames.coordinates import WGS84_FLATTENING, WGS84_RADIUS_KM
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.text import TextKernelWriter

_IAU_2000 = "IAU/IAG Working Group on Cartographic Coordinates, 2000 report, as in NAIF's pck00008"
_IAU_2015 = "IAU Working Group on Cartographic Coordinates, 2015 report, as in NAIF's pck00011"
# For each of the 13 lunar arguments: its value at J2000 and its rate for a Julian century (deg),
# and its terms in the pole's right ascension, its declination and the prime meridian (deg).
_LUNAR_SERIES = (
    (125.045, -1935.5364525, -3.8787, 1.5419, 3.561),
    (250.089, -3871.072905, -0.1204, 0.0239, 0.1208),
    (260.008, 475263.3328725, 0.07, -0.0278, -0.0642),
    (176.625, 487269.629985, -0.0172, 0.0068, 0.0158),
    (357.529, 35999.0509575, 0, 0, 0.0252),
    (311.589, 964468.49931, 0.0072, -0.0029, -0.0066),
    (134.963, 477198.869325, 0, 0.0009, -0.0047),
    (276.617, 12006.300765, 0, 0, -0.0046),
    (34.226, 63863.5132425, 0, 0, 0.0028),
    (15.134, -5806.6093575, -0.0052, 0.0008, 0.0052),
    (119.743, 131.84064, 0, 0, 0.004),
    (239.961, 6003.1503825, 0, 0, 0.0019),
    (25.053, 473327.79642, 0.0043, -0.0009, -0.0044),
)


def earth_constants() -> TextKernelWriter:
    kernel = TextKernelWriter("PCK", "Earth's shape, and the IAU_EARTH frame")
    kernel.verbatim(Provenance("constants", [("WGS 84", ""), (_IAU_2000, "")]).lines())
    kernel.prose("The radii of the WGS 84 ellipsoid, in km.")
    polar_radius_km = WGS84_RADIUS_KM * (1 - WGS84_FLATTENING)
    kernel.data({"BODY399_RADII": [WGS84_RADIUS_KM, WGS84_RADIUS_KM, polar_radius_km]})
    kernel.prose(
        "IAU_EARTH is defined because the mission's level 1B positions use it. It ignores "
        "nutation and the true length of day, and is some 300 arcsec from GEO."
    )
    kernel.data(
        {
            "BODY399_POLE_RA": [0, -0.641, 0],
            "BODY399_POLE_DEC": [90, -0.557, 0],
            "BODY399_PM": [190.147, 360.9856235, 0],
        }
    )
    return kernel


def sun_constants() -> TextKernelWriter:
    kernel = TextKernelWriter("PCK", "The Sun's shape, and the IAU_SUN frame")
    kernel.verbatim(Provenance("constants", [(_IAU_2015, "")]).lines())
    kernel.prose("The radii are in km. SPICE's searches for eclipses need them.")
    kernel.data(
        {
            "BODY10_RADII": [695700] * 3,
            "BODY10_POLE_RA": [286.13, 0, 0],
            "BODY10_POLE_DEC": [63.87, 0, 0],
            "BODY10_PM": [84.176, 14.1844, 0],
        }
    )
    return kernel


def moon_constants() -> TextKernelWriter:
    kernel = TextKernelWriter("PCK", "The Moon's shape, and the IAU_MOON frame")
    kernel.verbatim(Provenance("constants", [(_IAU_2000, "")]).lines())
    kernel.prose("IAU_MOON approximates the mean Earth/polar axis frame. The radii are in km.")
    kernel.data(
        {
            "BODY301_RADII": [1737.4] * 3,
            "BODY301_POLE_RA": [269.9949, 0.0031, 0],
            "BODY301_POLE_DEC": [66.5392, 0.013, 0],
            "BODY301_PM": [38.3213, 13.17635815, -1.4e-12],
            "BODY301_NUT_PREC_RA": [term[2] for term in _LUNAR_SERIES],
            "BODY301_NUT_PREC_DEC": [term[3] for term in _LUNAR_SERIES],
            "BODY301_NUT_PREC_PM": [term[4] for term in _LUNAR_SERIES],
        },
        per_line=7,
    )
    kernel.prose("The series' arguments: degrees at J2000, and degrees for a Julian century.")
    angles = [value for term in _LUNAR_SERIES for value in term[:2]]
    kernel.data({"BODY3_NUT_PREC_ANGLES": angles}, per_line=2)
    return kernel
