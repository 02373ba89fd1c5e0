"""Several errors in the input, raised as one."""

from collections.abc import Sequence

from gmacspy.errors import InputError, Location

_MOST_SHOWN = 40


class Problems(InputError):
    """`message` and `where` are those of the first."""

    def __init__(self, problems: Sequence[InputError]) -> None:
        super().__init__(problems[0].message, problems[0].where)
        self.problems = list(problems)
        self.args = (self.problems,)

    @property
    def places(self) -> set[Location | None]:
        return {problem.where for problem in self.problems}

    def __str__(self) -> str:
        count = len(self.problems)
        if count == 1:
            return str(self.problems[0])
        rest = [f"... and {count - _MOST_SHOWN} more."] if count > _MOST_SHOWN else []
        return "\n\n".join([f"{count} problems", *map(str, self.problems[:_MOST_SHOWN]), *rest])
