"""tracers-frames validate."""

from pathlib import Path

import click

from tracers_frames._cli import options as shared
from tracers_frames._cli.options import json_option, print_json
from tracers_frames.generators import validate


@shared.command()
@click.argument("tree", type=click.Path(path_type=Path))
@json_option
def command(tree: Path, as_json: bool) -> int:
    """Check TREE, a kernel tree or anyone's meta-kernel. The exit code is 1 on any error."""
    report = validate(tree)
    if as_json:
        print_json(
            {"ok": report.ok, "meta_kernel": report.meta_kernel, "findings": report.findings}
        )
        return int(not report.ok)
    for finding in report.findings:
        click.echo(f"{finding.level:8}{finding.check:13}{finding.message}")
    errors = [finding for finding in report.findings if finding.level == "error"]
    if errors:
        files = ", ".join(dict.fromkeys(str(finding.file) for finding in errors))
        click.echo(f"error: validation failed in {files}", err=True)
    return int(not report.ok)
