"""Compare gmacspy with an ADMB GMACS 2.20.32b executable on small random cases.

python -m tests.against_admb /path/to/gmacs --seed 1000 --cases 300
"""

import json
import shutil
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path

import click
import numpy as np

from tests.against_admb.trial import Verdict, trial

_FAULTS = (Verdict.SILENT, Verdict.FALSE_ALARM)
_NOT_COMPARED = (Verdict.REFUSED, Verdict.STOPPED)


@click.command(help=__doc__)
@click.argument("executable", type=click.Path(exists=True, dir_okay=False, resolve_path=True))
@click.option("--seed", type=click.IntRange(1), default=1, help="Of the first case.")
@click.option("--cases", type=click.IntRange(1), default=300, help="Refused ones do not count.")
@click.option("--keep", type=click.Path(path_type=Path), help="A folder for the cases at fault.")
@click.option("--answers", type=click.Path(path_type=Path), help="Write ADMB's answers as JSON.")
def main(executable, seed, cases, keep, answers):
    verdicts, reasons, stored = Counter(), Counter(), {}
    for each in count(seed):
        with tempfile.TemporaryDirectory() as scratch, np.errstate(all="ignore"):
            found = trial(executable, each, Path(scratch))
            if found.verdict in _FAULTS:
                click.echo(f"seed {each}: {found.verdict.name} {found.announced} {found.detail}")
                if keep:
                    shutil.copytree(scratch, keep / f"seed_{each}", dirs_exist_ok=True)
        verdicts[found.verdict] += 1
        reasons.update([found.detail[:90]] if found.verdict in _NOT_COMPARED else found.announced)
        if found.verdict not in _NOT_COMPARED:
            stored[each] = found.answers | {"not_matched": found.announced}
        if len(stored) == cases:
            break
    click.echo(f"\nSeeds {seed} to {each}:")
    for verdict in Verdict:
        click.echo(f"{verdicts[verdict]:5} {verdict.value}")
    click.echo("\nRefusals, and defects not matched:")
    for reason, times in reasons.most_common():
        click.echo(f"{times:5} {reason}")
    if answers:
        lines = ",\n".join(f'"{seed}": {json.dumps(each)}' for seed, each in stored.items())
        answers.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    raise SystemExit(any(verdicts[verdict] for verdict in _FAULTS))


main()
