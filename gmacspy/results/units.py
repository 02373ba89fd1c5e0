"""The units that a run names, with the weight and size of the crab that put them to the test."""

from gmacspy.formats.results import Outputs
from gmacspy.model.model import Model
from gmacspy.units import NamedUnits


def units_of(run: Model | Outputs, weight_unit: str | None = None) -> NamedUnits:
    """From the model, or from `Gmacsall.out`. `weight_unit` overrules the run's own."""
    if isinstance(run, Model):
        named, axes = run.case.settings, run.axes
        heaviest = float(axes.weights[:, axes.sex_of == 0, -1].max())
        weight, numbers, size = named.weight_unit, named.numbers_unit, float(axes.sizes[-1])
    else:
        weight, numbers = run.weight_unit, run.numbers_unit
        heaviest, size = 0.0, run.sizes[-1] if run.sizes else 0.0
        if len(run.weights):
            males = run.weights.where(sex=run.weights["sex"][0], size_class=len(run.sizes))
            heaviest = float(males["value"].max(initial=0.0))
    return NamedUnits(weight_unit or weight, numbers, heaviest, size)
