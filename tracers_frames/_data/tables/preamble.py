"""What the lines above a table say of its columns."""

import re
from dataclasses import dataclass
from functools import cached_property

from tracers_frames._common.labels.groups import OTHER_AXES, groups_of
from tracers_frames._common.labels.units import kind_of, size_in
from tracers_frames._common.labels.words import frames_in

_FILL = re.compile(
    r"(?i)\b(?:(?:fill|no_?data)[ _]?(?:val(?:ue)?)?|missing[ _](?:value|data))\s*[:=]\s*"
    r"([+-]?\d+\.?\d*(?:e[+-]?\d+)?)"
)
_FRAME = re.compile(r"(?i)(frame|coord\w*(?:[ _]system)?)\s*[:=][ \t,]*(\w+)")
_UNIT = re.compile(r"(?im)\bunits?\s*[:=]\s*(\S+)\s*$")
_CLOCK = re.compile(
    r"(?i:\btime[ _]?(?:zone|scale|system|standard)\w*[\"' ]*[:=])\s*[\"']?([^\"'\n,;]{1,40})"
    r"|(?i:\btimes? (?:are|is) (?:given )?(?:in )?)(local|[A-Z]{1,3}[TC]\b[+-]?[\d:]*|TAI|GPS|TDB)"
)
_IN_WORDS = re.compile(r"(?i)\bin (?:the |units of )?(earth radii|[\w/]+)")
_WESTWARD = re.compile(r"(?i)positive[ -](to the )?west|west(ward)?[ -](is )?(positive|long)")


@dataclass(frozen=True)
class Preamble:
    """A keyword with a value is used. A sentence may be about any column, so it raises a doubt."""

    text: str

    @cached_property
    def fills(self) -> list[float]:
        return list(map(float, _FILL.findall(self.text)))

    @cached_property
    def frame(self) -> str:
        return _only({name for _, name in _FRAME.findall(self.text)})

    @cached_property
    def stated_frames(self) -> list[str]:
        """Only those that it calls a frame. A coordinate system may be "geodetic"."""
        return [name for key, name in _FRAME.findall(self.text) if key.lower() == "frame"]

    @cached_property
    def unit(self) -> str:
        return _only({unit for unit in _UNIT.findall(self.text) if kind_of(unit)})

    @cached_property
    def clocks(self) -> list[str]:
        return ["".join(match).strip() for match in _CLOCK.findall(self.text)]

    @cached_property
    def frames_in_sentences(self) -> list[str]:
        """As in "All vectors are in GSM"."""
        return [match[0] for match in _IN_WORDS.finditer(self.text) if frames_in(match[1])]

    def line_of_other_unit(self, wanted: str) -> str:
        """Return a line that gives values in another unit of that kind, unless one gives this."""
        sizes = {m: size for m in _IN_WORDS.finditer(self.text) if (size := size_in(m[1], wanted))}
        return self._line(next(iter(sizes))) if sizes and 1 not in sizes.values() else ""

    def line_of_west(self) -> str:
        return self._line(match) if (match := _WESTWARD.search(self.text)) else ""

    def other_components(self) -> str:
        """Return the components that it lists, unless they are X, Y and Z in that order."""
        words = list(dict.fromkeys(re.findall(r"[^\W\d]\w+", self.text)))[:2000]
        found = groups_of(words, "cartesian", *OTHER_AXES, "latitude", "geodetic")
        if any(g.system == "cartesian" and sorted(g.places) == list(g.places) for g in found):
            return ""
        return ", ".join(words[place] for place in sorted(found[0].places)) if found else ""

    def _line(self, match: re.Match[str]) -> str:
        start = self.text.rfind("\n", 0, match.start()) + 1
        return self.text[start:].partition("\n")[0].strip()[:120]


def _only(words: set[str]) -> str:
    return words.pop() if len(words) == 1 else ""
