"""An option that is given twice adds to the first or is refused. Click would drop the first."""

from collections import Counter

import click


class RefusingRepeats(click.Group):
    """A group whose commands refuse a second value for an option that takes one."""

    def resolve_command(
        self, context: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(context, args)
        if command and not context.resilient_parsing:
            _refuse_repeats(command, click.Context(command, context, name), rest)
        return name, command, rest


def _refuse_repeats(command: click.Command, context: click.Context, args: list[str]) -> None:
    context.allow_interspersed_args = command.allow_interspersed_args
    try:
        in_order = command.make_parser(context).parse_args(list(args))[2]
    except click.UsageError:
        return  # the command's own parsing reports it
    for option, count in Counter(in_order).items():
        takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if count > 1 and takes_one:
            message = f"{option.opts[0]} is given {count} times, and takes one value."
            raise click.UsageError(message, context)
