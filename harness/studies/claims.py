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
_EXCEPTIONS_NAMED = 5


class Basis(enum.Enum):
    """What a verdict may rest on. Settings tried with a paper's table in view are neither."""

    DESCRIBED = "as the paper describes it"
    SOFTWARE = "as its software ran it"


class Case(NamedTuple):
    """One comparison. Each `group` must meet the rule by itself. With a NaN it was not tested.

    `name` is a phrase that can follow "the exception is". It stands without its numbers if it
    `says_all`.
    """

    name: str
    value: float
    reference: float = 1.0
    group: str = ""
    selection: Selection = HONEST
    countries: tuple[str, ...] = ()
    basis: Basis = Basis.DESCRIBED
    through_r: bool = False
    says_all: bool = False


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

    def distance(self, case: Case) -> float:
        """How far a case that fails is from passing, to find the worst of them."""
        return abs(case.value / (case.reference or 1) - self.threshold)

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

    def distance(self, case: Case) -> float:
        return abs(case.value / (case.reference or 1) - 1)

    def __str__(self) -> str:
        return f"is within {self.threshold:.0%} of {self.of or 1}"


class Near(Test):
    """The threshold is a distance from the reference."""

    def holds(self, case: Case) -> bool:
        return abs(case.value - case.reference) <= self.threshold

    def distance(self, case: Case) -> float:
        return abs(case.value - case.reference)

    def __str__(self) -> str:
        return f"is within {self.threshold:g} of {self.of}" if self.threshold else f"is {self.of}"


class HUNumbers(NamedTuple):
    """What the numbers are, and the name of the table that shows them."""

    title: str
    table: str


class Claim(NamedTuple):
    """The rule reads: `subject` passes `test` in `share` of the `unit`, for each `apart`.

    `remark` may add what the results show besides, and never a fixed conclusion. `countries` is
    given for a claim about fewer than all of the paper's. `untested` is said if it has no cases.
    A claim that is about Hyndman-Ullah's numbers has `hu`, and is on the report's front page.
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
    hu: HUNumbers | None = None

    @property
    def rule(self) -> str:
        shares = {ALL: "all", MOST: "more than half of the"}
        share = shares.get(self.share, f"at least {self.share:.0%} of the")
        cases = f", for {share} {self.unit}" if self.unit else ""
        apart = f", and separately for each {self.apart}" if self.apart else ""
        return f"{self.subject} {self.test}{cases}{apart}."


class _Support(enum.IntEnum):
    NONE = 0
    PART = 1
    FULL = 2


def judge(claim: Claim, results: Results, countries: int) -> Finding:
    """`countries` is how many the paper has, so that a verdict on fewer says so."""
    by_basis = tested(claim, results)
    if not by_basis:
        return Finding("not tested", claim.statement, claim.untested, claim.rule)
    basis = best_basis(claim, by_basis)
    supports = _supports(claim, by_basis[basis])
    verdict, limits = _verdict(_overall(supports[HONEST]), _overall(supports[HINDSIGHT]))
    if Basis.SOFTWARE in by_basis:
        limits.append(basis.value)
    reaches = [_reach(group) for group in _groups(by_basis[basis])]
    countries = claim.countries or countries
    if min(reaches) < countries:
        limits.append(f"(tested on {span(reaches)} of {countries} countries)")
    differ = len({_reach(group) for cases in by_basis.values() for group in _groups(cases)}) > 1
    evidence = []
    for each, cases in by_basis.items():
        for group in _groups(cases):
            said = each.value if group[0].group else each.value.capitalize()
            title = [group[0].group, said * (Basis.SOFTWARE in by_basis)]
            title.append(f"in {_reach(group)} of the countries" * differ)
            evidence.append(_evidence(claim.test, group, ", ".join(filter(None, title))))
    if claim.apart and _Support.FULL in supports[HONEST] and len(supports[HONEST]) > 1:
        evidence.append(f"So the verdict depends on the {claim.apart}.")
    evidence.append(claim.remark(results) if claim.remark else "")
    text = "\n  ".join(filter(None, evidence))  # a line for each group, under its claim
    return Finding(verdict, claim.statement, text, claim.rule, " ".join(limits), tuple(reaches))


def tested(claim: Claim, results: Results) -> dict[Basis, list[Case]]:
    cases = [c for c in claim.cases(results) if not math.isnan(c.value + c.reference)]
    by_basis = {basis: [case for case in cases if case.basis is basis] for basis in Basis}
    return {basis: found for basis, found in by_basis.items() if found}


def best_basis(claim: Claim, by_basis: dict[Basis, list[Case]]) -> Basis:
    """The paper's own description, unless its software bears the claim out in more of the cases."""
    return max(by_basis, key=lambda basis: _share(claim, by_basis[basis]))


def _groups(cases: Sequence[Case]) -> list[list[Case]]:
    groups: dict[tuple[Selection, str], list[Case]] = {}
    for case in cases:
        groups.setdefault((case.selection, case.group), []).append(case)
    return list(groups.values())


def _reach(cases: Sequence[Case]) -> int:
    return len({code for case in cases for code in case.countries})


def _share(claim: Claim, cases: Sequence[Case]) -> float:
    return sum(map(claim.test.holds, cases)) / len(cases)


def _supports(claim: Claim, cases: Sequence[Case]) -> dict[Selection, set[_Support]]:
    supports: dict[Selection, set[_Support]] = {HONEST: set(), HINDSIGHT: set()}
    for group in _groups(cases):
        supports[group[0].selection].add(_support(claim, group))
    return supports


def span(counts: Sequence[int]) -> str:
    low, high = min(counts, default=0), max(counts, default=0)
    return f"{low}-{high}" if high > low else str(low)


def _support(claim: Claim, cases: Sequence[Case]) -> _Support:
    share = _share(claim, cases)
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
    if len(cases) == 1:
        text = f"the value is {numbers(test, cases[0])}."
    elif misses := [case for case in cases if not test.holds(case)]:
        held = len(cases) - len(misses)
        count = f"{held or 'none'} of {len(cases)} cases"
        text = f"the rule holds in {count}. {exceptions(test, misses)}"
    else:
        count = "both" if len(cases) == 2 else f"all {len(cases)}"
        spread = _spread(test, cases)
        text = f"the rule holds in {count} cases{f', with {spread}' if spread else ''}."
    return f"{title}: {text}" if title else text[0].upper() + text[1:]


def exceptions(test: Test, misses: Sequence[Case]) -> str:
    """A sentence that names each, or the furthest of many."""

    def named(case: Case) -> str:
        return case.name if case.says_all else f"{case.name} ({numbers(test, case)})".strip()

    if len(misses) == 1:
        return f"The exception is {named(misses[0])}."
    if len(misses) <= _EXCEPTIONS_NAMED:
        *others, last = map(named, misses)
        return f"The misses are {', '.join(others)} and {last}."
    furthest = max(misses, key=test.distance)
    spread = _spread(test, misses)
    lead = f"The {len(misses)} misses have {spread}, and the" if spread else "The"
    return f"{lead} furthest is {named(furthest)}."


def numbers(test: Test, case: Case) -> str:
    if not test.of:
        return _short(case.value)
    digits = 5 if _short(case.value) == _short(case.reference) else 3
    return f"{_short(case.value, digits)} against {_short(case.reference, digits)}"


def _spread(test: Test, cases: Sequence[Case]) -> str:
    if isinstance(test, Near):
        kind, values = "differences", [case.value - case.reference for case in cases]
    else:
        kind = "ratios" if test.of else "values"
        values = [case.value / case.reference for case in cases if case.reference]
    if len(set(values)) < 2:
        return ""
    return f"{kind} from {_short(min(values))} to {_short(max(values))}"


def _short(value: float, digits: int = 3) -> str:
    return number(value, f".{digits}g" if abs(value) < 1000 else ".0f")
