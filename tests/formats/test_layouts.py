"""The layouts in grammars/, and the page that is made from them."""

from pathlib import Path

from gmacspy.formats import layout
from gmacspy.formats.layout_page import layout_page

ENTRIES = [entry for record in layout.RECORDS.values() for entry in record.entries]


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "layouts.md"
    renew = "run: python -m gmacspy.formats.layout_page"
    assert page.read_text(encoding="utf-8") == layout_page(), renew


def test_every_kind_has_a_reader_and_every_function_a_use():
    kinds = {entry.kind for entry in ENTRIES if entry.role in ("field", "include", "python")}
    assert kinds <= {*layout.PLAIN_KINDS, *layout.RECORDS, *layout.CLASSES, *layout.READERS}
    assert {*layout.READERS, *layout.WRITERS} <= kinds | set(layout.RECORDS)


def test_the_page_says_what_each_function_s_field_holds():
    kinds = {entry.kind for entry in ENTRIES if entry.role == "field"} - set(layout.RECORDS)
    assert [kind for kind in kinds & set(layout.READERS) if not layout.READERS[kind].__doc__] == []
