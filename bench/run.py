"""What the parts of one run share: settings, a folder and the report."""

from dataclasses import dataclass, field
from pathlib import Path

from .matric import Matric


@dataclass
class Run:
    binary: Path
    folder: Path
    rounds: int
    seconds: int
    people: int
    chart: Path | None
    missed: list[str] = field(default_factory=list)

    def matric(self, name: str) -> Matric:
        return Matric(self.binary, self.folder / name)

    def note(self, what: str, figure: str) -> None:
        print(f"  {what:<54}{figure}")

    def at_least(self, what: str, value: float, target: float, unit: str) -> None:
        self._judge(what, f"{value:,.2f} {unit}", f"at least {target:g}", value >= target)

    def at_most(self, what: str, value: float, target: float, unit: str) -> None:
        self._judge(what, f"{value:,.2f} {unit}", f"at most {target:g}", value <= target)

    def _judge(self, what: str, figure: str, target: str, is_met: bool) -> None:
        self.note(what, f"{figure:<16}{target:<16}{'met' if is_met else 'MISSED'}")
        if not is_met:
            self.missed.append(what)
