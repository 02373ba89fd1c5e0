"""Growth and molting: one form for both sexes, and a full set of parameters for each period."""

from dataclasses import replace

from gmacspy.errors import unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.gmacs_2_01.listing import PrintedListing
from gmacspy.formats.layout import Scope
from gmacspy.formats.sections.processes import (
    GIVEN,
    check_molting,
    growth_parameters,
    probability_parameters,
    read_form,
    read_matrices,
)
from gmacspy.spec.control import Growth, IncrementType, Probability, ProbabilityType
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Block, Parameter
from gmacspy.spec.versions import ControlLayout


def _read_changes(cursor: Cursor, dimensions: Dimensions, name: str) -> list[list[Block]]:
    """By sex: the periods after the first."""
    first, last = dimensions.first_year, dimensions.last_year
    counts = cursor.integers(f"the number of {name} periods", dimensions.sexes, 1, last - first + 2)
    by_sex = []
    for count in counts:
        years = cursor.integers(
            f"the years in which {name} changes", count - 1, first + 1, last + 1
        )
        ends = (*(year - 1 for year in years[1:]), last + 1)
        by_sex.append([Block(first_year=a, last_year=b) for a, b in zip(years, ends, strict=False)])
    return by_sex


def read_growth(
    cursor: Cursor,
    dimensions: Dimensions,
    listing: PrintedListing,
    layout: ControlLayout,
    maturing: bool,
) -> tuple[tuple[Growth, ...], tuple[int, ...]]:
    """Each sex's growth, and its largest class of recruits."""
    form = read_form(cursor, Scope(), "GrowthTypes")
    molt = Probability(
        where=cursor.ahead, type=cursor.code("the molt type", ProbabilityType), block_group=0
    )
    check_molting(form, molt)
    recruit_classes = cursor.integers(
        "the largest class of recruits by sex", dimensions.sexes, 1, dimensions.classes
    )
    growth_blocks = _read_changes(cursor, dimensions, "growth")
    is_linear = form.increment == IncrementType.LINEAR and form.type not in GIVEN
    if is_linear and any(growth_blocks) and not layout.linear_growth_periods:
        option = "linear growth in several periods before GMACS 2.01.M.08"
        raise unsupported(option, cursor.last, "GMACS gives the later ones no increments")
    molt_blocks = _read_changes(cursor, dimensions, "molting")
    relative = cursor.flag("the flag for a relative growth scale")
    is_maturing_given = maturing and cursor.integer("the type of maturing") == ProbabilityType.GIVEN
    maturing_periods = cursor.integers("maturing's periods", dimensions.sexes * maturing, 1, 1000)
    cursor.numbers("a year in which maturing changes", sum(n - 1 for n in maturing_periods))

    def sets(name: str, count: int, blocks: list[Block]) -> list[list[Parameter]]:
        lines = range(count)
        return [[listing.line("Grwth", name) for _ in lines] for _ in range(len(blocks) + 1)]

    growth, molting = [], []
    for blocks in growth_blocks:
        periods = sets("a parameter of growth", growth_parameters(form, dimensions), blocks)
        if relative and form.increment == IncrementType.BY_CLASS:
            for later in periods[1:]:
                later[-1] = replace(later[-1], relative=True)
        group = listing.group(blocks)
        growth.append(replace(form, block_group=group, parameters=listing.table(periods, group)))
    for blocks in molt_blocks:
        periods = sets("a parameter of molting", probability_parameters(molt, dimensions), blocks)
        group = listing.group(blocks)
        molting.append(replace(molt, block_group=group, parameters=listing.table(periods, group)))
    sizes = dimensions.classes_by_sex
    for sex, blocks in enumerate(growth_blocks if form.type in GIVEN else ()):
        growth[sex] = replace(growth[sex], given=read_matrices(cursor, sizes[sex], len(blocks) + 1))
    for sex, blocks in enumerate(molt_blocks if molt.type == ProbabilityType.GIVEN else ()):
        given = cursor.matrix("a given molt probability", len(blocks) + 1, sizes[sex])
        molting[sex] = replace(molting[sex], given=given)
    for sex, count in enumerate(maturing_periods if is_maturing_given else ()):
        cursor.matrix("a given probability of maturing", count, sizes[sex])
    pairs = zip(growth, molting, strict=True)
    if dimensions.maturities == 1:
        return tuple(replace(each, molting=own) for each, own in pairs), recruit_classes
    # Every immature crab molts, and the molt probability is that of the terminal molt.
    always = replace(molt, type=ProbabilityType.CONSTANT)
    return tuple(replace(g, molting=always, maturing=own) for g, own in pairs), recruit_classes
