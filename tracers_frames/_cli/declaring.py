"""What click lacks: headings in `--help`, and old names that work but are not shown."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import click

_PLAIN_HEADING = "Options"


class Command(click.Command):
    """Lists its options under their headings, in the order in which each first appears."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {_PLAIN_HEADING: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", _PLAIN_HEADING), []).append(row)
        if len(sections[_PLAIN_HEADING]) == 1:  # --help alone does not deserve the top.
            sections[_PLAIN_HEADING] = sections.pop(_PLAIN_HEADING)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class Group(click.Group):
    command_class = Command


command = partial(click.command, cls=Command)
group = partial(click.group, cls=Group)


def stacked(*options: Callable) -> Callable:
    """Combine options into one decorator that lists them in this order."""
    return lambda function: reduce(lambda inner, each: each(inner), reversed(options), function)


def under(heading: str, *options: Callable) -> Callable:
    """As `stacked`, with the options listed under `heading`, in place of any that they had."""

    def decorate(function: Any) -> Any:
        before = len(getattr(function, "__click_params__", ()))
        function = stacked(*options)(function)
        for parameter in function.__click_params__[before:]:
            parameter.heading = heading
        return function

    return decorate


class OldName(click.Option):
    """Only parses. The option that it stands for takes up the value."""

    def handle_parse_result(
        self, ctx: click.Context, opts: Mapping[str, Any], args: list[str]
    ) -> tuple[Any, list[str]]:
        return None, args


class Renamed(click.Option):
    def __init__(self, *args: Any, old: Mapping[str, str], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.old = old

    def handle_parse_result(
        self, ctx: click.Context, opts: Mapping[str, Any], args: list[str]
    ) -> tuple[Any, list[str]]:
        flags = {str(self.name): self.opts[0], **self.old}
        given = [key for key in flags if key in opts]
        if len(given) > 1 and not ctx.resilient_parsing:
            raise click.UsageError(
                f"{flags[given[1]]} is an old name of {self.opts[0]}. Give only {self.opts[0]}.",
                ctx,
            )
        return super().handle_parse_result(
            ctx, {**opts, str(self.name): opts[given[0]]} if given else opts, args
        )


def renamed_option(*names: str, old: str | tuple[str, ...], **settings: Any) -> Callable:
    """As `click.option`, with `old` flags that still work but are left out of the help."""
    flags = {
        "old" + flag.replace("-", "_"): flag for flag in ([old] if isinstance(old, str) else old)
    }
    parsing = {key: settings[key] for key in ("is_flag", "multiple", "nargs") if key in settings}
    return stacked(
        click.option(*names, cls=Renamed, old=flags, **settings),
        *(
            click.option(flag, key, cls=OldName, hidden=True, expose_value=False, **parsing)
            for key, flag in flags.items()
        ),
    )
