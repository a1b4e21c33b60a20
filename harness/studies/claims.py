"""A paper's claim as data: its statement, a rule with a threshold, and the cases it is judged on.

The rule that a report prints is made from the very numbers that are applied.
"""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from harness.report.outline import Finding, Verdict
from harness.results.table import HINDSIGHT, HONEST, Results, Selection, number

ALL, NEARLY_ALL, MOST = 1.0, 0.9, 0.5
_EXCEPTIONS_NAMED = 3


class Case(NamedTuple):
    """One comparison. Each `group` must meet the rule by itself. With a NaN it was not tested."""

    name: str
    value: float
    reference: float = 1.0
    group: str = ""
    selection: Selection = HONEST
    countries: tuple[str, ...] = ()


@dataclass(frozen=True)
class Test(ABC):
    """`of` names the cases' reference. Without it the threshold is a plain bound."""

    threshold: float
    of: str = ""

    @abstractmethod
    def holds(self, case: Case) -> bool:
        ...

    @abstractmethod
    def __str__(self) -> str:
        ...

    def _bound(self) -> str:
        if not self.of:
            return f"{self.threshold:g}"
        return self.of if self.threshold == 1 else f"{self.threshold:g} times {self.of}"


class Below(Test):
    def holds(self, case: Case) -> bool:
        return case.value < self.threshold * case.reference

    def __str__(self) -> str:
        return f"is below {self._bound()}"


class Above(Test):
    def holds(self, case: Case) -> bool:
        return case.value > self.threshold * case.reference

    def __str__(self) -> str:
        return f"is above {self._bound()}"


class Within(Test):
    """The threshold is a share of the reference."""

    def holds(self, case: Case) -> bool:
        return abs(case.value - case.reference) <= self.threshold * abs(case.reference)

    def __str__(self) -> str:
        return f"is within {self.threshold:.0%} of {self.of or 1}"


class Near(Test):
    """The threshold is a distance from the reference."""

    def holds(self, case: Case) -> bool:
        return abs(case.value - case.reference) <= self.threshold

    def __str__(self) -> str:
        return f"is within {self.threshold:g} of {self.of}" if self.threshold else f"is {self.of}"


class Claim(NamedTuple):
    """The rule reads: `subject` passes `test` in `share` of the `unit`, for each `apart`.

    `remark` may add what the results show besides, and never a fixed conclusion. `countries` is
    given for a claim about fewer than all of the paper's. `untested` is said if it has no cases.
    """

    statement: str
    subject: str
    test: Test
    cases: Callable[[Results], Iterable[Case]]
    unit: str = ""
    share: float = ALL
    apart: str = ""
    remark: Callable[[Results], str] | None = None
    countries: int | None = None
    untested: str = "There are no results for it."

    @property
    def rule(self) -> str:
        shares = {ALL: "all", MOST: "more than half of the"}
        share = shares.get(self.share, f"at least {self.share:.0%} of the")
        cases = f", for {share} {self.unit}" if self.unit else ""
        apart = f", for each {self.apart} apart" if self.apart else ""
        return f"{self.subject} {self.test}{cases}{apart}."


class _Support(enum.IntEnum):
    NONE = 0
    PART = 1
    FULL = 2


def judge(claim: Claim, results: Results, countries: int) -> Finding:
    """`countries` is how many the paper has, so that a verdict on fewer says so."""
    cases = [c for c in claim.cases(results) if not math.isnan(c.value + c.reference)]
    if not cases:
        return Finding("not tested", claim.statement, claim.untested, claim.rule)
    groups: dict[tuple[Selection, str], list[Case]] = {}
    for case in cases:
        groups.setdefault((case.selection, case.group), []).append(case)
    supports: dict[Selection, set[_Support]] = {HONEST: set(), HINDSIGHT: set()}
    for (selection, _), group in groups.items():
        supports[selection].add(_support(claim, group))
    verdict, limits = _verdict(_overall(supports[HONEST]), _overall(supports[HINDSIGHT]))
    reaches = [len({code for c in group for code in c.countries}) for group in groups.values()]
    countries = claim.countries or countries
    if min(reaches) < countries:
        limits.append(f"on {span(reaches)} of {countries} countries")
    evidence = []
    for group, reach in zip(groups.values(), reaches):
        where = f", in {reach} of the countries" * (len(set(reaches)) > 1)
        evidence.append(_evidence(claim.test, group, group[0].group + where))
    if claim.apart and _Support.FULL in supports[HONEST] and len(supports[HONEST]) > 1:
        evidence.append(f"So the verdict depends on the {claim.apart}.")
    evidence.append(claim.remark(results) if claim.remark else "")
    text = " ".join(filter(None, evidence))
    return Finding(verdict, claim.statement, text, claim.rule, ", ".join(limits), tuple(reaches))


def span(counts: Sequence[int]) -> str:
    low, high = min(counts, default=0), max(counts, default=0)
    return f"{low}-{high}" if high > low else str(low)


def _support(claim: Claim, cases: Sequence[Case]) -> _Support:
    share = sum(map(claim.test.holds, cases)) / len(cases)
    if share >= claim.share and share > MOST:
        return _Support.FULL
    return _Support.PART if share >= MOST else _Support.NONE


def _overall(supports: set[_Support]) -> _Support:
    return _Support.PART if len(supports) > 1 else max(supports, default=_Support.NONE)


def _verdict(honest: _Support, hindsight: _Support) -> tuple[Verdict, list[str]]:
    if honest is _Support.FULL:
        return "reproduced", []
    if hindsight is _Support.FULL:
        return "only with hindsight", []
    if honest or hindsight:
        return "in part", [] if honest else ["with hindsight"]
    return "not reproduced", []


def _evidence(test: Test, cases: Sequence[Case], title: str) -> str:
    def spelt(case: Case) -> str:
        if not test.of:
            return _short(case.value)
        digits = 5 if _short(case.value) == _short(case.reference) else 3
        return f"{_short(case.value, digits)} against {_short(case.reference, digits)}"

    lead = f"{title}: " if title else ""
    failed = [case for case in cases if not test.holds(case)]
    if len(cases) == 1:
        return f"{lead or 'It is '}{spelt(cases[0])}."
    text = f"{lead or 'It holds in '}{len(cases) - len(failed)} of {len(cases)}"
    if 0 < len(failed) <= _EXCEPTIONS_NAMED:
        return f"{text}; not {'; nor '.join(f'{c.name} ({spelt(c)})' for c in failed)}."
    return f"{text}{_spread(test, cases)}."


def _spread(test: Test, cases: Sequence[Case]) -> str:
    if isinstance(test, Near):
        kind, values = "differences", [case.value - case.reference for case in cases]
    else:
        kind = "ratios" if test.of else "values"
        values = [case.value / case.reference for case in cases if case.reference]
    if len(set(values)) < 2:
        return ""
    return f", with {kind} from {_short(min(values))} to {_short(max(values))}"


def _short(value: float, digits: int = 3) -> str:
    return number(value, f".{digits}g" if abs(value) < 1000 else ".0f")
