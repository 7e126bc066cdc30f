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
# A comment says whose the file is by opening with the name, or by labelling it. Any other mention,
# as of a conjunction, says nothing.
_SUBJECT = re.compile(
    r"(?:^\W*(?:(?:orbit|ephemeris|positions?|attitude) (?:of|for) (?:the )?)?"
    r"|(?:satellite|spacecraft|mission|object|source)(?:[_ ]?name)?\W*[:=]\W*)"
    f"({_OTHER_MISSIONS.pattern})",
    re.IGNORECASE | re.MULTILINE,
)
_SSCWEB_SATELLITE = re.compile(r"Satellite +Resolution +Factor\s+(\w+)")


@dataclass(frozen=True)
class Claim:
    """`owners` is empty if the file does not say. `words` are those that name another mission."""

    owners: Sequence[str] = ()
    words: str = ""
    is_sure: bool = False


def claim_of(
    mission: Mission, texts: Sequence[str], file_name: str, source: str = "", comments: str = ""
) -> Claim:
    """The first text to name a satellite decides. `source` is one that may be its name."""
    if owners := satellites_named(comments, mission):
        return Claim(owners, is_sure=True)
    is_ours = False
    for text in texts:
        if owners := satellites_named(text, mission):
            return Claim(owners, is_sure=True)
        is_ours = is_ours or "tracers" in text.lower()
        if (other := _OTHER_MISSIONS.search(text)) and not is_ours:
            return Claim([OTHER_MISSION], other[0].strip("-_ "), is_sure=True)
    if owners := satellites_named(file_name, mission):
        return Claim(owners)
    if is_ours or "tracers" in f"{source} {comments} {file_name}".lower():
        return Claim()
    if other := _OTHER_MISSIONS.search(file_name) or _SUBJECT.search(comments):
        return Claim([OTHER_MISSION], other[1].strip("-_ "))
    # A source that we do not know may as well be an institute, so it has no `words` to warn with.
    return Claim([OTHER_MISSION] if source.strip() else ())


def cdf_claim(mission: Mission, file: CdfFile, variables: Sequence[str] = ()) -> Claim:
    stated = {key.lower(): file.global_text(key) for key in file.global_entries}
    source = " ".join(stated.get(key.lower(), "") for key in _SOURCE_ATTRIBUTES)
    titles = (stated.get(key, "") for key in ("title", "logical_file_id", "project", "creator"))
    texts = [" ".join(variables), source, " ".join(titles), " ".join(file.names)]
    named = f"{stated.get('source_name', '')} {stated.get('mission_group', '')}"
    return claim_of(mission, texts, file.path.name, named)


def table_claim(mission: Mission, table: Table, file_name: str) -> Claim:
    listed = _SSCWEB_SATELLITE.search(table.preamble)
    source = listed[1] if listed else ""
    texts = [source, " ".join(table.names) if table.has_header else ""]
    return claim_of(mission, texts, file_name, source, table.preamble)


def check_claim(reading: Reading, claim: Claim, may_refuse: bool = False) -> None:
    """Tell the user who gives another satellite's file.

    States and attitude have always been built for the satellite that the user names, so only a
    file of positions alone `may_refuse`.
    """
    craft = reading.satellite
    if not craft or not claim.owners or craft.name in claim.owners:
        return
    owner = claim.owners[0]
    if owner == OTHER_MISSION and claim.words:
        named = f"{claim.words!r}, of another mission"
        reading.doubt_owner(named, owner, claim.is_sure and may_refuse)
    elif claim.is_sure:
        reading.doubt_owner(owner, owner, is_sure=False)
