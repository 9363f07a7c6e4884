"""What the acceptance test found: a line for each check."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

State = Literal["passed", "failed", "not tested"]


@dataclass(frozen=True)
class Line:
    """One check. `next_step` says how to mend a failure, or what it would take to test what was not tested."""

    name: str
    state: State
    found: str
    next_step: str = ""

    @property
    def text(self) -> str:
        """What was found and what to do, in one."""
        return f"{self.found} {self.next_step}".strip()


def judged(name: str, is_good: bool, found: str, next_step: str) -> Line:
    """The line of something that was measured."""
    return Line(name, "passed", found) if is_good else Line(name, "failed", found, next_step)


def untested(name: str, why: str, next_step: str) -> Line:
    """The line of something that was not measured."""
    return Line(name, "not tested", why, next_step)


def of_a_stand_in(line: Line, what: str, next_step: str) -> Line:
    """A stand-in can fail a check, but cannot pass one for the real thing."""
    if line.state == "not tested":
        return line
    found = f"{what}: {line.found[0].lower()}{line.found[1:]}"
    return untested(line.name, found, next_step) if line.state == "passed" else replace(line, found=found)


@dataclass(frozen=True)
class Acceptance:
    """`sections` holds the lines under their headings, and `equipment` what they were measured on.

    `cautions` name what was no real equipment, and `warnings` are those of the recording.
    """

    started: str
    recorded_s: float
    sections: dict[str, tuple[Line, ...]]
    equipment: dict[str, str]
    cautions: tuple[str, ...]
    warnings: tuple[str, ...]

    def count(self, state: State) -> int:
        """How many lines are in this state."""
        return sum(line.state == state for lines in self.sections.values() for line in lines)

    @property
    def verdict(self) -> str:
        """The whole result in two sentences."""
        n_failed, n_untested = self.count("failed"), self.count("not tested")
        counts = f"{self.count('passed')} passed, {n_failed} failed, {n_untested} not tested."
        if n_failed:
            return f"{counts} Mend what failed, and run the test again."
        return f"{counts} {'What was not tested is not proven.' if n_untested else 'The equipment is ready.'}"

    def to_json(self) -> dict[str, Any]:
        """`ok` says that nothing failed, and `complete` that everything was tested."""
        checks = [{"section": title, **asdict(line)} for title, lines in self.sections.items() for line in lines]
        return {
            "ok": not self.count("failed"),
            "complete": not self.count("not tested"),
            "verdict": self.verdict,
            "checks": checks,
            "equipment": self.equipment,
            "warnings": [*self.cautions, *self.warnings],
        }
