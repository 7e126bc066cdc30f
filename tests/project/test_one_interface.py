"""Every command has its Python functions, and every option one name with one meaning."""

import importlib
import inspect
import re
from collections import defaultdict
from dataclasses import fields

import click
import pytest

from tracers_frames._cli.declaring import OldName
from tracers_frames._cli.main import cli
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._convert.options import ConvertOptions
from tracers_frames.generators._inputs.reading import InputOptions

from support.pages import PAGES

# The public functions that together do what each command does.
FUNCTIONS = {
    "convert": "convert_file convert_files list_vectors KernelSet.transform",
    "crosscheck": "crosscheck",
    "identify": "read_vectors geometry.identify geometry.identify_positions",
    "align": "read_vectors geometry.align geometry.write_mission_file plots.alignment",
    "track": "read_times geometry.track geometry.ExternalField write_table",
    "magnetic": "read_vectors geometry.magnetic geometry.ExternalField write_table",
    "passes": "geometry.passes geometry.roi_passes geometry.tandem write_table",
    "conjunctions": "geometry.conjunctions geometry.ExternalField write_table",
    "boundary": "geometry.open_closed_boundary geometry.ExternalField write_table",
    "geographic": "geometry.aacgm_to_geographic write_table",
    "eclipses": "geometry.eclipses write_table",
    "separation": "geometry.separation geometry.closest_approach write_table",
    "particles anodes": "geometry.anode_directions geometry.body_angles geometry.aci_angle",
    "particles pitch": "pitch_angles_from_files geometry.pitch_angles write_table",
    "thrusters": "geometry.thruster_matrices",
    "frames": "frame_definitions",
    "coverage": "coverage_by_quality inputs_at",
    "plot coverage": "plots.coverage",
    "plot dial": "plots.dial",
    "plot map": "plots.polar_map geometry.ExternalField",
    "plot lines": "plots.field_lines geometry.ExternalField",
    "plot separation": "plots.separation",
    "plot series": "read_vectors geometry.delta_b plots.series",
    "plot spacecraft": "plots.spacecraft",
    "build": "generators.build",
    "validate": "generators.validate",
    "compare": "generators.compare",
    "compact": "generators.compact",
    "relocate": "generators.relocate",
    "define": "generators.define",
    "docking calibrate": (
        "docking.calibrate docking.read_history docking.Calibration.write_kernel plots.monitors"
    ),
    "docking check-handover": "docking.check_handover",
    "docking check-recovery": "docking.check_recovery docking.check_recovery_by_stars",
    "docking handover": "docking.handover docking.from_pitch_yaw_roll",
    "docking recover-iss": "docking.iss_attitude docking.from_pitch_yaw_roll",
    "docking recover-orbiter": "docking.recover_platform docking.torquing_refsmmat",
    "docking star-pair": "docking.star_pair",
}
# An option's keyword is its own name, perhaps with a unit, or else one of these.
KEYWORDS = {
    "--from": "from_frame",
    "--to": "to_frame frame",
    "--time": "times",
    "--step": "times",
    "--times-variable": "variable",
    "--vector": "vectors",
    "--add": "columns",
    "--site": "sites",
    "--roi": "roi_list",
    "--aacgm": "coordinates",
    "--star": "stars_ra_dec_deg first_ra_dec_deg",
    "--iss-command": "iss_yaw_pitch_roll_deg",
    "--unrounded": "decimals",
    "--reference-gimbals": "reference",
    "--reference-refsmmat": "reference",
    "--reference-base-to-case": "reference",
}
# These choose a function, or say where and how its result is shown.
NO_KEYWORD = {
    *("--points", "--directions", "--tandem", "--closest", "--subtract-igrf", "--offset-angles"),
    *("--output", "--overwrite", "--json", "--plot", "--history", "--frame-kernel"),
}


def commands(group=cli, prefix=""):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def shown(command):
    return [each for each in command.params if isinstance(each, click.Option) and not each.hidden]


def keywords_of(dotted):
    found = importlib.import_module("tracers_frames")
    for part in dotted.split("."):
        found = getattr(found, part, None) or importlib.import_module(f"tracers_frames.{part}")
        assert part[0] != "_"
    names = set(inspect.signature(found).parameters)
    if dotted.startswith("convert_file"):
        names |= set(ConvertOptions.__annotations__)
    elif names & {"reading", "options"}:
        names |= set(READING_KEYS)
    if "conventions" in names:
        names |= {each.name for each in fields(InputOptions)}
    return names


COMMANDS = dict(commands())


def test_every_command_is_mapped():
    assert set(FUNCTIONS) == set(COMMANDS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_python_takes_each_option_of_a_command(name):
    keywords = set().union(*map(keywords_of, FUNCTIONS[name].split()))
    keywords |= {re.sub("_(km|m|s|h|deg|nt)$", "", each) for each in keywords}
    lacking = []
    for option in shown(COMMANDS[name]):
        flag = option.opts[0]
        names = {option.name, flag[2:].replace("-", "_"), *KEYWORDS.get(flag, "").split()}
        is_of_kernels = flag == "--kernels" or option.name.startswith("build_")  # As `from_files`.
        if not (names & keywords or is_of_kernels or flag in NO_KEYWORD):
            lacking.append(flag)
    assert not lacking


def value_of(option):
    """Return the kind of value that an option takes, as its help shows it."""
    if option.is_flag:
        return "none"
    if isinstance(option.type, click.Choice):
        return f"a choice with {str(option.type.choices[0]).lower()}"
    # A star's direction in the body follows its place, where it was sighted.
    return (option.metavar or option.type.name).upper().replace("DEC,X,Y,Z", "DEC")


def test_a_name_takes_one_kind_of_value_on_every_command():
    kinds = defaultdict(lambda: defaultdict(list))
    for name, command in COMMANDS.items():
        for option in shown(command):
            for flag in (*option.opts, *option.secondary_opts):
                kinds[flag][value_of(option)].append(name)
    assert not {flag: dict(uses) for flag, uses in kinds.items() if len(uses) > 1}
    assert set(kinds["--time"]) == {"TIME"} and set(kinds["--columns"]) == {"A,B,C"}


def test_an_option_shows_one_name():
    for name, command in COMMANDS.items():
        flags = [flag for each in command.params for flag in each.opts if flag[0] == "-"]
        assert len(flags) == len(set(flags)), name
        for option in shown(command):
            assert sum(flag.startswith("--") for flag in option.opts) == 1, (name, option.opts)


def test_each_file_of_a_measured_field_has_the_same_options():
    wanted = {"--field", "--field-frame", "--field-variable", "--field-mask"}
    flags = {name: {each.opts[0] for each in shown(command)} for name, command in COMMANDS.items()}
    assert {name for name in flags if wanted <= flags[name]} == {"convert", "particles pitch"}


def test_every_command_that_may_read_a_table_takes_its_encoding():
    for name, command in COMMANDS.items():
        flags = {flag for option in command.params for flag in option.opts}
        assert "--encoding" in flags or not flags & {"--ephemeris", "--time-column"}, name


def test_long_help_has_headings():
    for name, command in COMMANDS.items():
        assert len([each for each in shown(command) if not hasattr(each, "heading")]) <= 12, name


def test_the_manual_uses_no_old_name():
    pages = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", "")
    for name, command in COMMANDS.items():
        for flag in (each.opts[0] for each in command.params if isinstance(each, OldName)):
            assert not re.search(rf"(tracers-frames |`){name} [^`\n]*{flag}(?![\w-])", pages), flag
