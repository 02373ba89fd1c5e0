"""The two short forms of `gmacs.dat`.

Up to 2.01.M.03 it names no units and no stock, and the control file holds the settings of the
run. From there to 2.01.M.09 it lacks only the unit of numbers.
"""

from collections.abc import Callable
from dataclasses import replace

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.text import Tokens
from gmacspy.spec.settings import Settings, Variances

_FILES = 3


def short_form_reader(tokens: Tokens) -> Callable[[Cursor], Settings] | None:
    """The reader for a short form, told by the words that follow the files' names.

    A longer form that has lost a line, or has a number for a unit, is left to its own reader.
    """
    after = tokens.numbers[_FILES:]
    words = next((place for place, value in enumerate(after) if value is not None), len(after))
    values = after.index(9999) if 9999 in after else len(after)
    if not words and values < 12:
        return _read_without_units
    return _read_with_weight_unit if words == 2 and values < 16 else None


def _read_without_units(cursor: Cursor) -> Settings:
    settings = _with_outputs(cursor, _read_files(cursor))
    cursor.end_mark()
    return settings


def _read_with_weight_unit(cursor: Cursor) -> Settings:
    named = replace(
        _read_files(cursor),
        weight_unit=cursor.word("the weight unit"),
        stock=cursor.word("the stock's name"),
    )
    settings = replace(
        _with_outputs(cursor, named),
        last_phase=cursor.integer("the last phase", 0),
        call_limit=cursor.integer("the number of calls to stop after"),
        reference_points=cursor.flag("the flag for reference points"),
        use_pin=cursor.flag("the flag for the pin file"),
        verbose=cursor.integer("the verbose level"),
    )
    cursor.end_mark()
    return settings


def _read_files(cursor: Cursor) -> Settings:
    return Settings(
        where=cursor.ahead,
        data_file=cursor.word("the data file's name"),
        control_file=cursor.word("the control file's name"),
        projection_file=cursor.word("the projection file's name"),
    )


def _with_outputs(cursor: Cursor, settings: Settings) -> Settings:
    return replace(
        settings,
        jitter=cursor.integer("the jitter flag", 0, 3),
        jitter_sd=cursor.number("the jitter's standard deviation", 0),
        variances=Variances(
            reference_points=cursor.flag("the variance flag for reference points"),
            recruits=cursor.flag("the variance flag for recruits"),
            ssb=cursor.flag("the variance flag for SSB"),
            mean_f=cursor.flag("the variance flag for mean F"),
            dynamic_b0=cursor.flag("the variance flag for dynamic B0"),
        ),
        peel=cursor.integer("the retrospective peel", 0),
    )
