"""`gmacs`: the command line of the ADMB executable, for scripts that call it."""

import re
from typing import Any, NoReturn

import click

from gmacspy.cli.options import add_verbose, layout_option, repair_option
from gmacspy.cli.shared import FIT_FAILED, CommandGroup, mark_failure

_MEMORY_FLAGS = ("-ams", "-cbs", "-gbs", "-mdl", "-mno", "-ndv")
_UNSUPPORTED = dict.fromkeys(("-doMSE", "-rseed_mse"), ": use gmacspy mse") | dict.fromkeys(
    ("-sim", "-doSims", "-rseed_sim"), ": use gmacspy simulate"
)
_COUNT, _POSITIVE = click.IntRange(0), click.IntRange(1)
_OPTIONAL_COUNT: dict[str, Any] = dict(expose_value=False, type=int, is_flag=False, flag_value=1)


class _AdmbCommand(CommandGroup):
    """Every flag has one dash, so an unknown one must not be taken for a run of letters."""

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        known = {name for each in self.get_params(context) for name in each.opts}
        is_fit = "-mceval" not in args
        try:
            for word in args:
                if re.match(r"-\D", word) and word.partition("=")[0] not in known:
                    context.fail(f"the flag {word} is not supported{_UNSUPPORTED.get(word, '')}")
            return super().parse_args(context, args)
        except click.UsageError as error:
            if is_fit:
                mark_failure(error.format_message())
            raise

    def resolve_command(self, context: click.Context, args: list[str]) -> NoReturn:
        mark_failure(reason := f"{args[0]} is not a flag")
        context.fail(reason)


@click.command(
    "gmacs",
    cls=_AdmbCommand,
    invoke_without_command=True,
    subcommand_metavar="",
    context_settings={"help_option_names": ["-help", "--help", "-?"]},
)
@click.option("-ind", "listing", metavar="FILE", help="Read this in place of gmacs.dat.")
@click.option("-nohess", "-est", "no_hessian", is_flag=True, help="Skip the standard errors.")
@click.option(
    *("-ainp", "-apin", "-pin", "pin"),
    is_flag=False,
    flag_value="gmacs.pin",
    metavar="FILE",
    help="Start from this pin file.",
)
@click.option("-binp", "binary_pin", metavar="FILE", help="Start from this .bar file.")
@click.option("-phase", "first_phase", type=_POSITIVE, default=1, help="Start in this phase.")
@click.option("-maxph", "last_phase", type=_POSITIVE, help="End with this phase.")
@click.option("-maxfn", "calls_per_phase", type=_COUNT, help="Calls for each phase; 0 is -noest.")
@click.option("-noest", "no_search", is_flag=True, help="Stay at the starting values.")
@click.option(
    *("-jitter", "-doJitter", "jitter_seed"),
    type=_COUNT,
    is_flag=False,
    flag_value=0,
    help="Jitter the start with this seed; 0 picks one.",
)
@click.option("-iseed", "other_seed", type=_COUNT, help="The seed of a jitter that has none.")
@click.option("-usePinForJtrs", "jitter_pin", metavar="FILE", help="Jitter from this pin file.")
@click.option("-retro", "-doRetro", "peel", type=_COUNT, help="Leave out this many last years.")
@click.option(
    *("-stopAfterFnCall", "-StopAfterFnCall", "-maxFnCalls", "call_limit"),
    type=int,
    help="Stop after this many calls; 1 evaluates.",
)
@click.option(
    "-mcmc", "steps", type=_POSITIVE, help="Then save -mcmc / -mcsave draws in gmacs.psv."
)
@click.option("-mcsave", "steps_per_draw", type=_POSITIVE, help="See -mcmc.")
@click.option("-nuts", "saves_all", is_flag=True, help="With -mcmc, save every draw.")
@click.option(
    "-mcseed", "-rseed_prj", "seed", type=_COUNT, default=0, help="Seeds -mcmc and projections."
)
@click.option("-mcscale", expose_value=False, type=int, help="No effect: the sampler tunes itself.")
@click.option("-mceval", "projects", is_flag=True, help="Write mcout*.rep from gmacs.psv.")
@click.option("-doPrjs", "projected_years", type=_COUNT, help="The years that -mceval projects.")
@click.option("-verbose", type=int, help="Only recorded in gmacs_files_in.dat; see --verbose.")
@click.option(
    *("-hess_step", "-hbf"),
    **_OPTIONAL_COUNT,
    help="No effect: every fit ends with Newton steps, and bounds need no transformation.",
)
@click.option(
    *("-crit", "-hess_step_tol"),
    expose_value=False,
    type=float,
    help="No effect: fits run to their end.",
)
@click.option("-iprint", "-display", **_OPTIONAL_COUNT, help="No effect on what is printed.")
@click.option("-nox", "-rs", "-nosdmcmc", expose_value=False, is_flag=True, help="No effect.")
@click.option(*_MEMORY_FLAGS, expose_value=False, type=float, help="No effect.")
@click.option(
    "--gmacs-version",
    envvar="GMACS_VERSION",
    show_envvar=True,
    metavar="V",
    help="The GMACS version that the files are for.",
)
@layout_option
@repair_option
def main(**flags: Any) -> None:
    """Run the case of gmacs.dat, from gmacs.pin if there is one, and write in this folder.

    Exits with 2 on bad input, and with 3 when the fit failed.
    """
    from gmacspy.cli.in_place import Flags, run_in_place

    if not run_in_place(Flags(**flags)):
        raise SystemExit(FIT_FAILED)


add_verbose(main)
