"""Read and write `gmacs.dat`."""

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.settings import Settings, Variances

_VALUES = 19  # before the end mark; 2.20.34 added one, in the jitter line


def read_settings(cursor: Cursor) -> Settings:
    has_pin_flag = cursor.distance_to(9999, beyond=_VALUES - 1) == _VALUES + 1
    settings = Settings(
        where=cursor.ahead,
        data_file=cursor.word("the data file's name"),
        control_file=cursor.word("the control file's name"),
        projection_file=cursor.word("the projection file's name"),
        weight_unit=cursor.word("the weight unit"),
        numbers_unit=cursor.word("the numbers unit"),
        stock=cursor.word("the stock's name"),
        jitter=cursor.integer("the jitter flag", 0, 3),
        jitter_from_pin=cursor.flag("the flag to jitter from the pin") if has_pin_flag else None,
        jitter_sd=cursor.number("the jitter's standard deviation", 0),
        variances=Variances(
            reference_points=cursor.flag("the variance flag for reference points"),
            recruits=cursor.flag("the variance flag for recruits"),
            ssb=cursor.flag("the variance flag for SSB"),
            mean_f=cursor.flag("the variance flag for mean F"),
            dynamic_b0=cursor.flag("the variance flag for dynamic B0"),
        ),
        peel=cursor.integer("the retrospective peel", 0),
        last_phase=cursor.integer("the last phase", 0),
        call_limit=cursor.integer("the number of calls to stop after"),
        reference_points=cursor.flag("the flag for reference points"),
        use_pin=cursor.flag("the flag for the pin file"),
        verbose=cursor.integer("the verbose level"),
    )
    cursor.end_mark()
    return settings


def write_settings(settings: Settings) -> str:
    variances = settings.variances
    from_pin = "" if settings.jitter_from_pin is None else f" {settings.jitter_from_pin:d}"
    lines = (
        (settings.data_file, "data file"),
        (settings.control_file, "control file"),
        (settings.projection_file, "projection file"),
        (settings.weight_unit, "weight unit"),
        (settings.numbers_unit, "numbers unit"),
        (settings.stock, "stock"),
        (
            f"{settings.jitter}{from_pin} {settings.jitter_sd!r}",
            "jitter, and its standard deviation",
        ),
        (int(variances.reference_points), "standard errors of reference points"),
        (int(variances.recruits), "standard errors of recruits"),
        (int(variances.ssb), "standard errors of SSB"),
        (int(variances.mean_f), "standard errors of mean F"),
        (int(variances.dynamic_b0), "standard errors of dynamic B0"),
        (settings.peel, "years to peel"),
        (settings.last_phase, "last phase"),
        (settings.call_limit, "calls to stop after (-1: no limit)"),
        (int(settings.reference_points), "compute reference points"),
        (int(settings.use_pin), "start from gmacs.pin"),
        (settings.verbose, "verbose"),
    )
    return "".join(f"{value!s:23} # {meaning}\n" for value, meaning in lines) + "9999\n"
