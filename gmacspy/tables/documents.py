"""Finished tables as Markdown, LaTeX and Word, to be pasted into a report."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

_SUBSCRIPTED = re.compile(r"\b([BF])_(MSY|OFL)\b")
_TEX = {c: f"\\{c}" for c in "&%$#{}"} | {
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_WORD_WIDTH = 6.9  # inches between the margins
_CHARACTERS = 82.0  # across the page, with room for a wide font
_LONG = 16  # rows, up to which a table is kept on one page


@dataclass(frozen=True)
class Printed:
    """A table whose cells are already text. The first `labels` columns are set to the left."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def shares(self) -> list[float]:
        """Each column's share of the page: enough for its cells and each word of its heading."""
        needs = [
            2.0 + max(*(len(word) + 1 for word in [*head.split(), ""]), *map(len, cells), 0)
            for head, *cells in zip(self.columns, *self.rows, strict=True)
        ]
        widest = max(range(self.labels), key=needs.__getitem__)  # it wraps, so that no number does
        spare = _CHARACTERS - sum(needs) + needs[widest]
        needs[widest] = min(needs[widest], max(spare, 14.0))
        return [need / max(sum(needs), _CHARACTERS) for need in needs]


@dataclass(frozen=True)
class Chapter:
    title: str
    paragraphs: Sequence[str]
    tables: Sequence[Printed]


def markdown(document: Chapter) -> str:
    def marked(text: str) -> str:
        safe = re.sub(r"([\\`*\[\]<>|$])|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))
        return _SUBSCRIPTED.sub(r"\1<sub>\2</sub>", safe)

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(marked, cells))} |"

    blocks = [f"# {marked(document.title)}", *map(marked, document.paragraphs)]
    for number, table in enumerate(document.tables, 1):
        sides = [":--"] * table.labels + ["--:"] * (len(table.columns) - table.labels)
        blocks.append(f"**Table {number}.** {marked(table.caption)}")
        blocks.append("\n".join(map(line, [table.columns, sides, *table.rows])))
    return "\n\n".join(blocks) + "\n"


def latex(document: Chapter) -> str:
    """A whole document. Each table can be copied out, and needs only longtable and array."""

    def escaped(text: str) -> str:
        parts = _SUBSCRIPTED.split(" ".join(text.split()))
        for place in range(0, len(parts), 3):
            parts[place] = "".join(_TEX.get(each, each) for each in parts[place])
        for place in range(1, len(parts), 3):
            parts[place : place + 2] = [f"${parts[place]}", f"_{{\\mathrm{{{parts[place + 1]}}}}}$"]
        return "".join(parts).replace("--", "-{}-")

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    lines = [
        r"\documentclass[10pt]{article}",
        r"\usepackage[margin=0.8in]{geometry}",
        r"\usepackage{array,longtable}",
        r"\setlength{\LTcapwidth}{\textwidth}",
        r"\setlength{\parindent}{0pt}",
        r"\begin{document}",
        f"\\section*{{{escaped(document.title)}}}",
        *(f"{escaped(text)}\\par\\medskip" for text in document.paragraphs),
    ]
    for table in document.tables:
        widths = "".join(
            f">{{\\ragged{'right' if place < table.labels else 'left'}\\arraybackslash}}"
            f"p{{\\dimexpr{0.99 * share:.3f}\\textwidth-2\\tabcolsep}}"
            for place, share in enumerate(table.shares())
        )
        head = [r"\hline", line(table.columns), r"\hline"]
        lines += ["", r"{\footnotesize\setlength{\tabcolsep}{3pt}"]
        lines += [
            f"\\begin{{longtable}}{{{widths}}}",
            f"\\caption{{{escaped(table.caption)}}} \\\\",
        ]
        lines += [*head, r"\endfirsthead", *head, r"\endhead", *map(line, table.rows)]
        lines += [r"\hline", r"\end{longtable}}"]
    return "\n".join([*lines, r"\end{document}", ""])


def word(document: Chapter) -> bytes:
    """A Word document. The same tables always give the same bytes."""
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Inches, Pt, RGBColor
    from docx.text.paragraph import Paragraph

    made = docx.Document()
    made.core_properties.author, made.core_properties.comments = "", "Written by gmacspy"
    made.sections[0].left_margin = made.sections[0].right_margin = Inches((8.5 - _WORD_WIDTH) / 2)
    made.styles["Normal"].font.name = "Times New Roman"
    caption = made.styles["Caption"]
    caption.font.size, caption.font.bold, caption.font.color.rgb = Pt(10), False, RGBColor(0, 0, 0)
    caption.paragraph_format.keep_with_next = True
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(18), Pt(4)
    sides = []
    for name, side in (("Label", WD_ALIGN_PARAGRAPH.LEFT), ("Number", WD_ALIGN_PARAGRAPH.RIGHT)):
        style = made.styles.add_style(f"Table {name}", WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = made.styles["Normal"], Pt(9)
        style.paragraph_format.alignment, style.paragraph_format.space_after = side, Pt(0)
        sides.append(style.style_id)

    def write(paragraph: Paragraph, text: str) -> None:
        for place, part in enumerate(_SUBSCRIPTED.split(re.sub(r"[\x00-\x1f]", " ", text))):
            run = paragraph.add_run(part)
            if place % 3 == 2:
                run.font.subscript = True

    write(made.add_heading(level=1), document.title)
    for text in document.paragraphs:
        write(made.add_paragraph(), text)
    for number, table in enumerate(document.tables, 1):
        write(made.add_paragraph(style=caption), f"Table {number}. {table.caption}")
        grid = made.add_table(0, len(table.columns), "Light Shading")
        grid.autofit, look = False, grid._tbl.tblPr.find(qn("w:tblLook"))
        for name, value in {"firstColumn": "0", "noHBand": "1", "val": "0620"}.items():
            look.set(qn(f"w:{name}"), value)  # ruled above and below, with a bold heading alone
        for column, share in zip(grid.columns, table.shares(), strict=True):
            column.width = Inches(_WORD_WIDTH * share)
        for place, texts in enumerate([table.columns, *table.rows]):
            row = grid.add_row()
            if not place:  # the heading is repeated on each page
                row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
            for across, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = sides[across >= table.labels]  # by name is far slower
                if place < len(table.rows) <= _LONG:
                    paragraph.paragraph_format.keep_with_next = True
                write(paragraph, text)
    dated, undated = io.BytesIO(), io.BytesIO()
    made.save(dated)
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
