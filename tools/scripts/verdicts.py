"""Judges measured figures against their criteria, and words the result."""

from collections.abc import Callable
from dataclasses import dataclass, field

from runs import TooLarge


def scientific(value: float, digits: int = 2) -> str:
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


@dataclass
class Criterion:
    """One rule, which any number of a table's cells must obey."""

    rule: str
    results: list[bool] = field(default_factory=list)
    not_run: int = 0

    def judge(self, text: str, met: bool) -> str:
        self.results.append(bool(met))
        return text if met else f"**{text}**"

    def beside(
        self, measure: Callable[[], float], published: float, allowed: float, show: Callable[[float], str] = scientific
    ) -> str:
        """Our figure, with the published one in brackets."""
        try:
            ours = measure()
        except TooLarge:
            self.not_run += 1
            return f"not run ({show(published)})"
        return f"{self.judge(show(ours), abs(ours - published) <= allowed)} ({show(published)})"

    def verdict(self) -> str:
        count, missed = len(self.results), self.results.count(False)
        if missed:
            outcome = "**missed**" if count == 1 else f"**missed** by the {missed} in bold, of {count}"
        else:
            outcome = {0: "not measured", 1: "met"}.get(count, f"met by all {count}")
        return f"\n{self.rule}: {outcome}" + (f"; {self.not_run} not run.\n" if self.not_run else ".\n")
