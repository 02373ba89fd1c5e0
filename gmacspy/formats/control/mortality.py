"""Natural mortality by sex and maturity, and fishing mortality by fleet."""

from dataclasses import replace

from gmacspy.errors import InputError
from gmacspy.formats.control.parameters import read_extras, read_parameter, read_variation
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import FishingControl, NaturalMortality
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Calendar


def read_mortality(
    cursor: Cursor, dimensions: Dimensions, calendar: Calendar
) -> tuple[NaturalMortality, ...]:
    name = "natural mortality"
    states, variations, break_counts, knot_counts = [], [], [], []
    for earlier in range(dimensions.sexes * dimensions.maturities):
        with cursor.row(f"the form of {name}") as where:
            relative_to = cursor.integer("the state it is relative to", 0, earlier)
            is_spline = cursor.flag("the type")
            knots = cursor.count("the number of knots", 2 * is_spline)
            knot_counts.append(knots * is_spline)
            break_counts.append(cursor.integer("the size breaks", 0, dimensions.classes - 1))
            mirror = cursor.integer("the state it mirrors", 0, earlier)
            variation = read_variation(cursor, calendar)
            follows = cursor.integer("the state whose variation it mirrors", 0, earlier)
        if follows and (variation.block_group or variation.link or variation.walk or is_spline):
            raise InputError("a state that mirrors another's variation can't have its own", where)
        variations.append(variation)
        states.append(
            NaturalMortality(
                where=where,
                relative_to=relative_to,
                mirror=mirror,
                mirror_variation=follows,
                rate=None,
            )
        )
    break_classes = [
        cursor.integers(f"the size breaks of {name}", count, 1, dimensions.classes)
        for count in break_counts
    ]
    for index, (state, classes) in enumerate(zip(states, break_classes, strict=True)):
        if not state.mirror:
            base = read_parameter(cursor, name)
            breaks = tuple(read_parameter(cursor, f"{name} at a size break") for _ in classes)
            years, values = (
                tuple(read_parameter(cursor, f"a knot's {part}") for _ in range(knot_counts[index]))
                for part in ("year", "value")
            )
            states[index] = replace(
                state,
                rate=read_extras(cursor, calendar, name, base, variations[index]),
                break_classes=classes,
                breaks=breaks,
                knot_years=years,
                knot_values=values,
            )
    return tuple(states)


def read_fishing(cursor: Cursor, dimensions: Dimensions) -> tuple[FishingControl, ...]:
    def bounds(name: str) -> tuple[float, float]:
        lower = cursor.number(f"the lower bound of {name}")
        return lower, cursor.number(f"the upper bound of {name}", lower)

    controls = []
    for fleet in dimensions.fleets:
        with cursor.row(f"the fishing mortality controls of {fleet}") as where:
            control = FishingControl(
                where=where,
                mean=cursor.number("the initial mean F", 0),
                female_ratio=cursor.number("the initial female F", 0),
                early_sd=cursor.number("the penalty's SD in early phases", 0),
                final_sd=cursor.number("the penalty's SD in the last phase", 0),
                phase=cursor.integer("the phase", -9999, 9999),
                female_phase=cursor.integer("the female phase", -9999, 9999),
                mean_bounds=bounds("log mean F"),
                deviation_bounds=bounds("the deviations"),
                female_bounds=bounds("the female offset"),
            )
        controls.append(control)
    return tuple(controls)
