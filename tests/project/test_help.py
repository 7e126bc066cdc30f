"""Headings in `--help`, and old names that work out of sight."""

import click
import pytest
from click.testing import CliRunner

from tracers_frames._cli import options as shared


@shared.command()
@shared.under(
    "Second", shared.renamed_option("--new", "value", old=("--old", "--older"), type=int, default=7)
)
@click.option("--plain")
@shared.under("Outer", shared.under("Inner", click.option("--deep")))
@shared.under("Second", shared.renamed_option("--flag", old="--was", is_flag=True))
@shared.renamed_option("--many", old="--lots", multiple=True, callback=shared.split_commas)
def sample(value, flag, many, **others):
    click.echo(f"{value!r} {flag} {many} {sorted(others)}")


def test_options_are_listed_under_their_headings_without_old_names():
    text = CliRunner().invoke(sample, ["--help"]).output
    assert [line.split()[0] for line in text.splitlines()[1:] if line] == [
        *("Options:", "--plain", "--many", "--help"),
        *("Second:", "--new", "--flag"),
        *("Outer:", "--deep"),
    ]


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        ("", "7 False ()"),
        ("--new 1 --flag --many a,b --many c", "1 True ('a', 'b', 'c')"),
        ("--old 1 --was --lots a,b --lots c", "1 True ('a', 'b', 'c')"),
        ("--older=2", "2 False ()"),
    ],
)
def test_an_old_name_does_what_the_new_one_does(arguments, printed):
    assert CliRunner().invoke(sample, arguments).output == f"{printed} ['deep', 'plain']\n"


@pytest.mark.parametrize("arguments", ["--new 1 --old 1", "--old 1 --new 1", "--older 1 --old 1"])
def test_two_names_of_one_option_are_refused(arguments):
    result = CliRunner().invoke(sample, arguments)
    assert result.exit_code == 2
    assert "is an old name of --new. Give only --new." in result.output
