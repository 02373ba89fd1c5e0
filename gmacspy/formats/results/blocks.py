"""A report file's blocks, by name."""

import re
from functools import cache

import numpy as np
from lark import Lark, Token, UnexpectedInput

from gmacspy.about import shipped

# Before 2.20, blocks have no marks. These are the lines that lead to each, and its later name.
_HEADINGS = {
    r"# ?Likelihoods_by_type \(raw.*": "Likelihoods_by_type",
    r"(Catches|Index|Tagging)": r"\1",
    r"(Size|Recruitment|Growth)[_ -](composition|penalities|likelihood)": r"\1_\2",
    r"#Penalties": "Penalties",
    r"#(Parameter_count .*)": r"Estimated parameters\n\1",
    r"#(Parameter_name .*)": r"Derived quatities\n\1",
    r"#Overall_summary\n#(.*)": r"Summary\n\1",
    r"# ?(Sex Maturity Year 1 .*)\n {9}.*": r"BiomassByXM\n\1",
    r"#?(\w+_fit_summary|slx_\w+) *\n(?:#|(?=Series))(.*)": r"\1\n\2",
    r"# (Natural_mortality-by-class|N\(\w+\)|Molt probability)\n#(.*)": r"\1\n\2",
    r"# Mature probability\n#(.*)": r"mature_probability\n\1",
    r"# Fully-selected fishing mortality-by-season.*\n#(.*)": (
        r"Fully-selected_FM_by_season_sex_and_fishery\n\1"
    ),
    r"#growth_matrix for .*: (\w+) (\d+)": r"growth_matrix_\1_\2",
    r"(sdnr_MAR_lf|Francis_weights|maturity|log_q_catch|spr_\w+|proj_rbar|sd_f\w+|ssbF0)": r"\1",
}


def number(text: str) -> float:
    """Also as C libraries on Windows write what is not a number."""
    try:
        return float(text)
    except ValueError:
        if re.fullmatch(r"-?(nan\(\w*\)|1\.#(IND|QNA?N?)\d*)", text):
            return np.nan
        if re.fullmatch(r"-?1\.#INF\d*", text):
            return -np.inf if text[0] == "-" else np.inf
        raise ValueError(f"{text[:40]!r} stands where a number should") from None


def numbers(fields: list[str]) -> list[float]:
    try:
        return list(map(float, fields))
    except ValueError:
        return list(map(number, fields))


@cache
def _parser() -> Lark:
    grammar = shipped("grammars", "report.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic")


def _marked(text: str) -> str:
    for heading, replacement in _HEADINGS.items():
        name, newline, header = replacement.partition(r"\n")
        marked = f"{name}: dataframe{newline}{header}"
        text = re.sub(rf"^{heading} *$", marked, text, flags=re.MULTILINE)
    return re.sub(r"^(#|SigmaR|slx_control|d3_).*$", r">END<\n\g<0>", text, flags=re.MULTILINE)


def read_blocks(text: str) -> dict[str, list[str]]:
    """Each block's own lines, without comments and blank lines, by its name without dashes."""
    try:
        tree = _parser().parse((text if ": dataframe" in text else _marked(text)) + "\n")
    except UnexpectedInput as error:
        raise ValueError(f"a block that is open at line {error.line} does not end") from None
    blocks = {}
    for block in tree.iter_subtrees():
        if block.data != "start":
            head, *body = (child for child in block.children if isinstance(child, Token))
            lines = map(str.strip, "".join(body).partition(">END<")[0].split("\n"))
            name = head.rpartition(":")[0].strip("- ")
            blocks[name] = [line for line in lines if line and not line.startswith("#")]
    return blocks
