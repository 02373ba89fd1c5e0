"""A model's estimated parameters in groups that an author would fix or free together."""

from collections.abc import Iterable
from enum import StrEnum

from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Kind
from gmacspy.model.parameters.variation import Slots


class Group(StrEnum):
    """In the order in which `diagnose --stepwise` frees them."""

    FISHING = "fishing mortality"
    MEAN_RECRUITMENT = "mean recruitment"
    RECRUITMENT_DEVIATIONS = "recruitment deviations"
    INITIAL_NUMBERS = "initial numbers"
    CATCHABILITY = "catchability"
    FISHERY_SELECTIVITY = "fishery selectivity"
    RETENTION = "retention"
    SURVEY_SELECTIVITY = "survey selectivity"
    RECRUIT_SIZES = "sizes of recruits"
    GROWTH = "growth"
    MORTALITY = "natural mortality"
    MORTALITY_CHANGES = "changes in M"
    SEX_RATIO = "sex ratio of recruits"
    STOCK_RECRUIT = "stock-recruit model"
    RANDOM_WALKS = "random walks"
    EXTRA_VARIANCE = "extra variance"


BY_YEAR = (Group.FISHING, Group.RECRUITMENT_DEVIATIONS, Group.SEX_RATIO, Group.RANDOM_WALKS)
"""The groups that have a parameter for each year."""

_BY_KIND = {
    Kind.RECRUITMENT: Group.STOCK_RECRUIT,
    Kind.GROWTH: Group.GROWTH,
    Kind.MORTALITY: Group.MORTALITY,
    Kind.GEAR: Group.RETENTION,
    Kind.MEAN_F: Group.FISHING,
    Kind.F_DEVIATION: Group.FISHING,
    Kind.FEMALE_F: Group.FISHING,
    Kind.FEMALE_F_DEVIATION: Group.FISHING,
    Kind.RECRUITMENT_DEVIATION: Group.RECRUITMENT_DEVIATIONS,
    Kind.SEX_RATIO: Group.SEX_RATIO,
    Kind.DISPERSION: Group.EXTRA_VARIANCE,
    Kind.CATCHABILITY: Group.CATCHABILITY,
    Kind.ADDITIONAL_CV: Group.EXTRA_VARIANCE,
    Kind.WALK: Group.RANDOM_WALKS,
}
"""A parameter's group, unless `group_of_each` finds that it belongs to a narrower one."""


def group_of_each(model: Model) -> list[Group]:
    """The group of every parameter, fixed ones too."""
    positions = model.positions
    groups = [_BY_KIND[entry.kind] for entry in model.parameters.entries]

    def assign(group: Group, indices: Iterable[int]) -> None:
        for index in indices:
            groups[index] = group

    assign(Group.MEAN_RECRUITMENT, [positions.log_r0, *_with_changes(positions.log_mean)])
    assign(Group.INITIAL_NUMBERS, [positions.log_initial, *positions.initial_numbers.values()])
    assign(Group.INITIAL_NUMBERS, positions.initial_f)
    assign(Group.RECRUIT_SIZES, positions.recruit_sizes)
    for (fleet, _), curve in positions.selectivity.items():
        is_fishery = bool(positions.fished_times[fleet])
        for slots in curve:
            group = Group.FISHERY_SELECTIVITY if is_fishery else Group.SURVEY_SELECTIVITY
            assign(group, _with_changes(slots))
    for rate in filter(None, positions.mortality):
        assign(Group.MORTALITY_CHANGES, [*rate.blocks, *rate.coefficients, *rate.knots])
    return groups


def _with_changes(slots: Slots) -> list[int]:
    """A parameter, with those of its time blocks and its environmental link."""
    return [slots.base, *slots.blocks, *slots.coefficients]


def estimated_groups(model: Model) -> dict[Group, list[int]]:
    """The estimated parameters of each group that has any, in the order of `Group`."""
    members: dict[Group, list[int]] = {group: [] for group in Group}
    for index, group in enumerate(group_of_each(model)):
        if model.parameters.estimated[index]:
            members[group].append(index)
    return {group: indices for group, indices in members.items() if indices}
