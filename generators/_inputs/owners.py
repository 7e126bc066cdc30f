"""Which satellite a file says that it is about."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tracers_frames._common.mission import OTHER_MISSION
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.tables.table import Table
from tracers_frames.generators._inputs.reading import Reading, satellites_named
from tracers_frames.generators._mission import Mission

# Those that are also plain words, or our own instruments, need their number or a label.
_OTHER_MISSIONS = re.compile(
    r"(?<![a-z0-9])(swarm[-_ ]?[abc]?|sw_(oper|fast)|vires|spacecraft timestamp|mms[-_ ]?[1-4]?"
    r"|elfin[-_ ]?[ab]?|el[ab](?=_)|themis[-_ ]?[a-e]?|th[a-d](?=_)|the(?=_(l\d|pos|or))"
    r"|cluster[-_ ]?[1-4]|c[1-4]_cp|rbsp[-_ ]?[ab]?|dmsp\w*|goes[-_ ]?\d\d?|noaa[-_ ]?\d\d"
    r"|metop\w*|champ|grace[-_ ]?fo|cryosat\d?|arase|erg(?=_)|geotail|cassiope|e-?pop|iss|zarya)"
    r"(?![a-z0-9])",
    re.IGNORECASE,
)
_SOURCE_ATTRIBUTES = ("Source_name", "Mission_group", "Logical_source")
_SSCWEB_SATELLITE = re.compile(r"Satellite +Resolution +Factor\s+(\w+)")


@dataclass(frozen=True)
class Claim:
    """`owners` is empty if the file does not say. `words` are those that name another mission."""

    owners: Sequence[str] = ()
    words: str = ""
    is_sure: bool = False


def claim_of(mission: Mission, texts: Sequence[str], file_name: str, source: str = "") -> Claim:
    """The first text to name a satellite decides. `source` is one that can only be its name."""
    for text in texts:
        if owners := satellites_named(text, mission):
            return Claim(owners, is_sure=True)
        if (other := _OTHER_MISSIONS.search(text)) and "tracers" not in text.lower():
            return Claim([OTHER_MISSION], other[0].strip("-_ "), is_sure=True)
    if owners := satellites_named(file_name, mission):
        return Claim(owners)
    if other := _OTHER_MISSIONS.search(file_name):
        return Claim([OTHER_MISSION], other[0].strip("-_ "))
    if source.strip() and "tracers" not in " ".join([source, *texts, file_name]).lower():
        return Claim([OTHER_MISSION], source.strip()[:60])
    return Claim()


def cdf_claim(mission: Mission, file: CdfFile, variables: Sequence[str] = ()) -> Claim:
    stated = {key.lower(): file.global_text(key) for key in file.global_entries}
    source = " ".join(stated.get(key.lower(), "") for key in _SOURCE_ATTRIBUTES)
    titles = (stated.get(key, "") for key in ("title", "logical_file_id", "project", "creator"))
    texts = [" ".join(variables), source, " ".join(titles), " ".join(file.names)]
    named = f"{stated.get('source_name', '')} {stated.get('mission_group', '')}"
    return claim_of(mission, texts, file.path.name, named)


def table_claim(mission: Mission, table: Table, file_name: str) -> Claim:
    listed = _SSCWEB_SATELLITE.search(table.preamble)
    texts = [table.preamble, " ".join(table.names) if table.has_header else ""]
    return claim_of(mission, texts, file_name, listed[1] if listed else "")


def check_claim(reading: Reading, claim: Claim) -> None:
    """Tell the user who gives another satellite's file."""
    craft = reading.satellite
    if not craft or not claim.owners or craft.name in claim.owners:
        return
    owner = claim.owners[0]
    if owner == OTHER_MISSION:
        reading.doubt_owner(f"{claim.words!r}, of another mission", owner, claim.is_sure)
    elif claim.is_sure:
        reading.doubt_owner(owner, owner, is_sure=False)
