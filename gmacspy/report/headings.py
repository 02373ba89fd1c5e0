"""What the report calls each analysis and its files, in the order in which a panel reads them.

A command or a file that is not listed here is still shown, under a heading made from its name.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Heading(NamedTuple):
    title: str
    files: Mapping[str, str | tuple[str, str]] = {}  # a title, or that and a caption
    repeated: tuple[str, ...] = ()  # the files and summary entries that the page has elsewhere
    lists_settings: bool = False  # whether its summary has facts that its tables lack

    def of_file(self, name: str) -> tuple[str, str]:
        entry = self.files.get(name) or in_words(name.rpartition(".")[0])
        return (entry, "") if isinstance(entry, str) else entry


def in_words(name: str) -> str:
    """`mmb_q05` as `MMB 5%`."""
    return (text := spelt(name))[:1].upper() + text[1:]


def spelt(name: str) -> str:
    words = f"_{name.replace('-', '_')}_"
    for old, new in _WORDS.items():
        words = words.replace(f"_{old}_", f"_{new}_")
    return words.strip("_").replace("_", " ").replace("~", "_")


_WORDS = {word: word.upper() for word in ("mmb", "ofl", "abc", "tac", "msst", "ssb", "cv", "spr")}
_WORDS = {"b_msy": "B~MSY", "f_msy": "F~MSY", "f_ofl": "F~OFL", "p_star": "P*"} | _WORDS
_WORDS |= {"q05": "5%", "q25": "25%", "q75": "75%", "q95": "95%", "mohns": "Mohn's", "f": "F"}
_WORDS |= {
    "t_min": "T~min",
    "t_max": "T~max",
    "mase": "MASE",
    "mc": "Monte Carlo",
    "tier4": "Tier 4",
    "standard_error": "SE",
    "m": "M",
    "own_gain": "gain in its own fit",
    "opposition": "disagreement",
}

DIAGNOSTICS = {
    "retro": Heading(
        "Retrospective analysis",
        {
            "retro.png": (
                "MMB and recruitment as the last years are peeled",
                "Each line ends in its peel's last year. Mohn's rho is the mean relative change of "
                "those ends from the base fit.",
            ),
            "peels.csv": "Each peel's fit and advice",
            "retro.csv": "MMB and recruits by peel and year",
            "hindcast.png": "Indices predicted one step ahead",
            "hindcast.csv": "Each prediction of an index",
            "mase.csv": ("Skill in predicting the indices", "Under 1 beats the last observation."),
        },
    ),
    "diagnose": Heading(
        "What the data do not determine",
        {
            "stepwise.png": (
                "Parameters freed a group at a time",
                "Each step frees one more group. Points that spread out are distinct optima.",
            ),
            "stepwise.csv": "Each step's convergence, optima and advice",
            "groups.csv": (
                "Which parameters the uncertainty goes with",
                "The share of the variance that would go if a group were known. The shares "
                "overlap.",
            ),
            "uncertainty.csv": (
                "How well each parameter is determined",
                "On the control file's scale. Yearly deviations are left out.",
            ),
            "optima.csv": ("The optima", "One with a die-off is implausible."),
            "diagnose.png": "How each series pulls the advice, and the other series",
            "flattest.csv": (
                "The flattest directions",
                "Parameters are in large but sensible steps: 1 for a logarithm, a tenth of a "
                "size. Yearly deviations and mean F are left out, unless a direction is wholly "
                "flat, when its standard error is infinite.",
            ),
            "correlations.csv": "The strongest correlations",
            "separating.csv": (
                "What separates the other optima from the fit",
                "A series' values are its part of the objective, so lower is a better fit.",
            ),
            "pulls.csv": "What 10% more weight on each series would do, to first order",
            "conflicts.csv": (
                "Series that pull against each other",
                "The loss is how much worse either would fit if the other had 10% more weight. A "
                "disagreement of 1 means that they pull in just opposite directions.",
            ),
            "remedies.csv": "Parameters to fix or to give a prior",
            "stepwise_fits.csv": "Each fit of each step",
        },
        ("search",),
    ),
    "jitter": Heading(
        "Jittered starts",
        {
            "jitter.png": "Where the runs ended",
            "jitter.csv": "Each run's objective and advice",
            "optima.csv": "Each optimum's share of the runs, advice and likelihoods",
        },
    ),
    "profile": Heading(
        "Likelihood profile",
        {
            "profile.png": "The profile, by kind of data",
            "profile.csv": "Each component along the profile",
            "points.csv": "The fit at each point",
        },
        lists_settings=True,
    ),
    "defects": Heading(
        "GMACS's defects, repaired",
        {
            "defects.png": (
                "What each repair would change",
                "Each bar is the change from the results as GMACS gives them. A repair that moves "
                "the estimates is refitted.",
            ),
            "defects.csv": "The objective and the advice with each repair",
        },
        ("defects",),
    ),
    "mcmc": Heading(
        "MCMC", {"posterior.csv": "The posterior of each quantity"}, lists_settings=True
    ),
    "simulate": Heading(
        "Simulation test",
        {
            "simulate.png": "Estimates against the truth",
            "simulate.csv": "Bias and precision",
            "replicates.csv": "Each replicate's fit",
            "mmb_by_year.csv": "Error in MMB by year",
        },
    ),
    "reweight": Heading(
        "Francis weights",
        {
            "reweight.png": "The weights, round by round",
            "reweight.csv": "The first and the final weights",
            "rounds.csv": "Each round's weights",
        },
    ),
    "scenarios": Heading("Scenarios", {"scenarios.csv": "Each scenario's fit and advice"}),
}
_MANAGEMENT = "Management quantities"
_BANDS = "Lines are medians, and bands hold 90% of the replicates."
ADVICE = {
    "safe": Heading(
        "SAFE tables",
        {
            "assessments.png": ("MMB in each year's assessment", "B_MSY is the latest one's."),
            "status.csv": "Status and catch specifications",
            "basis.csv": "Basis for the OFL",
        },
        (
            *("population.csv", "sample_sizes.csv", "assessments.csv", "next_history.csv"),
            *("parameters.csv", "likelihoods.csv", "assessments"),
        ),
    ),
    "tier4": Heading(
        "Tier 4 advice from the survey",
        {
            "smooth.png": (
                "The survey and its random-walk smooth",
                "Bars and the band are 95% limits. B_MSY is drawn over its reference years.",
            ),
            "management.csv": (_MANAGEMENT, "Standard errors take M as known."),
            "beside_fit.csv": "Beside the fit's advice",
            "ofl_forms.csv": "The OFL by each form of the rule",
            "smooth.csv": "The smooth by year",
            "mating.csv": "From the survey to mating, by year",
            "strata.csv": "The smooth of each stratum",
        },
        ("management",),
        lists_settings=True,
    ),
    "tier5": Heading(
        "Tier 5 advice from the catch",
        {
            "catch.png": "Catch, and the mean of the reference years",
            "management.csv": (_MANAGEMENT, "The standard error is that of a mean of years."),
            "sources.csv": "Each source's part of the OFL",
            "catch.csv": "Catch by year",
        },
        ("management",),
    ),
    "tac": Heading(
        "State harvest strategy",
        {
            "tac.png": (
                "What the strategy gives in each year",
                "From this fit's numbers at the start of the year, not the TACs that were set.",
            ),
            "tac.csv": "The strategy's measures and TAC by year",
        },
    ),
    "split": Heading("The OFL by fishery", {"split.csv": "F, the OFL and the ABC by fleet"}),
    "per-recruit": Heading(
        "Per recruit",
        {
            "per_recruit.png": ("Yield and biomass per recruit", "In equilibrium, with bycatch."),
            "reference_points.csv": (
                "Proxies for F_MSY, and the OFL of each",
                "Each is put through the control rule, with its own equilibrium MMB as B_MSY. "
                "The first row is the fit's.",
            ),
            "per_recruit.csv": "The curves",
        },
        ("reference_points",),
    ),
    "project": Heading(
        "Projections and rebuilding",
        {
            "projection.png": "The stock and the catch under each strategy",
            "yield_curve.png": "Equilibrium yield",
            "projection.csv": "By strategy and year",
            "rebuilding.csv": "The chance of being rebuilt, by year",
            "reference_points.csv": "Reference points by draw",
            "yield_curve.csv": "The yield curve's numbers",
        },
        lists_settings=True,
    ),
    "mse": Heading(
        "Management strategy evaluation",
        {
            "paths.png": ("True MMB and retained catch under each procedure", _BANDS),
            "trade_off.png": (
                "Catch against risk",
                "Over all simulated years. Bars are 95% Monte Carlo intervals.",
            ),
            "errors.png": ("The estimators' errors through time", _BANDS),
            "performance.csv": (
                "Performance by period",
                "Each value is a mean over replicates, with its Monte Carlo standard error.",
            ),
            "assessments.csv": "Failed assessments, and years with F at its cap",
            "sampling.csv": "The data that were drawn",
        },
        ("paths.csv", "assessments"),
        lists_settings=True,
    ),
}


def heading(command: str) -> Heading:
    return (
        DIAGNOSTICS.get(command)
        or ADVICE.get(command)
        or Heading(in_words(command), lists_settings=True)
    )
