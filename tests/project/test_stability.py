"""What programs and stored files depend on. tests/data/stable.json only ever grows."""

import importlib
import inspect
import json
import pkgutil
import re

import click
import spiceypy

import tracers_frames as tf
from tracers_frames._cli.main import cli
from tracers_frames.generators._define.workspace import code_of
from tracers_frames.generators._tree.manifest import read_manifest

from support import ROOT

MODULES = (
    "",
    ".coordinates",
    ".docking",
    ".generators",
    ".geometry",
    ".iso",
    ".plots",
    ".rotations",
    ".telescope",
)
STABLE = ROOT / "tests/data/stable.json"


def keywords_of(function):
    """Each former name, which still works, stands before the one that took its place."""
    former = getattr(function, "former_names", {})
    pairs = ((former.get(name), name) for name in inspect.signature(function).parameters)
    return [name for pair in pairs for name in pair if name] + unpacked_keywords(function)


def unpacked_keywords(function):
    """Return the keys of `**options: Unpack[...]`."""
    text = getattr(function, "__annotations__", {}).get("options")
    found = re.fullmatch(r"Unpack\[(\w+)\]", str(text))
    return list(function.__globals__[found[1]].__annotations__) if found else []


def signatures():
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"tracers_frames{suffix}")
        for name in module.__all__:
            item = getattr(module, name)
            members = (
                {f"{name}.{key}": getattr(item, key) for key in vars(item) if key[0] != "_"}
                if inspect.isclass(item)
                else {}
            )
            for full_name, member in {name: item, **members}.items():
                is_plain = inspect.isroutine(member) or "__init__" in getattr(
                    member, "__dict__", ()
                )
                found[f"tracers_frames{suffix}.{full_name}"] = (
                    keywords_of(member) if is_plain else []
                )
    return found


def flags(group=cli, prefix=""):
    found, context = {}, click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        found[prefix + name] = [
            flag for option in command.params for flag in option.opts if flag[0] == "-"
        ]
        found |= flags(command, f"{name} ") if isinstance(command, click.Group) else {}
    return found


def frame_ids():
    with tf.KernelSet() as kernels, kernels.activated():
        return {name: spiceypy.namfrm(name) for name in kernels.frames()}


def by_keyword_only(name):
    """No call can depend on the order of these."""
    function = pkgutil.resolve_name(name)
    unpacked = unpacked_keywords(function)
    parameters = inspect.signature(function).parameters.values() if unpacked else ()
    return [*unpacked, *(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)]


def test_public_names_keep_their_parameters():
    now = signatures()
    for name, parameters in json.loads(STABLE.read_text())["python"].items():
        # No call can name `**deriving` itself. Its keywords are listed after it.
        parameters = [each for each in parameters if each != "deriving"]
        assert set(parameters) <= set(now[name]), name
        ordered = [each for each in parameters if each not in by_keyword_only(name)]
        assert [each for each in now[name] if each in ordered] == ordered, name


def test_commands_keep_their_flags():
    now = flags()
    for name, own in json.loads(STABLE.read_text())["commands"].items():
        assert set(own) <= set(now[name]), name


def test_ids_never_change():
    assert json.loads(STABLE.read_text())["frame_ids"].items() <= frame_ids().items()
    assert code_of("LV_ISO_LAUNCH") == json.loads(STABLE.read_text())["id_of_LV_ISO_LAUNCH"]


def test_a_version_1_manifest_opens():
    manifest = read_manifest(ROOT / "tests/data/manifest_format_1.json")
    assert [file.role for file in manifest.kernels][-3:] == ["orbit", "field", "attitude"]
    assert manifest.element_sets["TS2 modelled"][0][1] == 14.938
