"""The abbreviations, labels and model names that a report explains, each where it first appears."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from harness.report.outline import Figure, Finding, Outline, Section, Table

# The part of a report that comes before its sections.
SUMMARY = "summary"


class Term(NamedTuple):
    name: str
    meaning: str


_OF_BACKTESTS = {
    "Backtest": "Forecasting years that are already known, from the years before them.",
    "Origin": "The last year that a model was fitted to.",
    "Horizon": "The number of years ahead, or of periods if the data are in periods.",
    "Jump-off": "The rates from which a forecast starts.",
    "ISE": "The integrated squared error: the squared error of the log rates, summed over the "
    "ages. Lower is better.",
    "MISE": "The mean integrated squared error: the squared error of the log rates, summed over "
    "the ages and averaged over the forecasts.",
    "MSE": "The mean squared error.",
    "Trace MSE": "The mean squared error, summed over the ages or series.",
    "MAE": "The mean absolute error, which is of the log rates unless something else is named.",
    "e0": "Life expectancy at birth.",
    "Noise floor": "The error that chance in the number of {event}s would give even a perfect "
    "forecast. It is too high where an age has only a few {event}s a year.",
    "Deviance": "How far the numbers of {event}s were from the model's, allowing for chance. "
    "Lower is better.",
    "Coverage": "The share of the observed values that fell inside their intervals. It should be "
    "near the intervals' level.",
    "Interval score": "The width of an interval, plus a penalty for the distance by which it "
    "misses. Lower is better.",
    "CRPS": "The continuous ranked probability score, which judges the whole forecast distribution "
    "of a log rate. Lower is better.",
    "Model confidence set": "The models that could be the best, given the chance in the results.",
}
_OTHER_WORDS = {
    "In-sample": "Scored on years that the model was designed on, which flatters it.",
    "Hindsight": "With settings that were chosen on the very years that are scored. Nobody could "
    "have made such a forecast in advance.",
    "Native": "Computed in Python, without R.",
    "Live R": "Computed by R during this run.",
    "Recorded R": "Computed by R in an earlier run, and stored.",
    "Breach": "A difference that is larger than its tolerance.",
    "Kannisto": (
        "The curve that supplies the death rates at the oldest ages. By default it takes most of "
        "its slope from a fixed rate at 110, and --close kannisto-plain fits it to the last ten "
        "ages alone."
    ),
    "Mean weights": "How much each of the ensemble's trends counts: the typical one of rich "
    "countries, catching up with the leading countries, the population's own, and a stalled one.",
    "Picks": "The time series models that an automatic search chose.",
}
_ABBREVIATIONS = {
    "HU": "The functional method of Hyndman and Ullah. It forecasts a few components, which are "
    "patterns over the ages, through their scores, which are their weights in each year.",
    "HU50": "Hyndman-Ullah, fitted from 1950.",
    "HUrob": "Robust Hyndman-Ullah, which sets outlying years aside.",
    "HUrob50": "Robust Hyndman-Ullah, fitted from 1950.",
    "HUw": "Weighted Hyndman-Ullah, in which recent years count for more.",
    "LC": "The Lee-Carter method.",
    "LCnone": "Lee-Carter, with no adjustment of its index.",
    "TLB": "The variant of Lee-Carter by Tuljapurkar, Li and Boe: unadjusted, and from 1950.",
    "LM": "The variant of Lee-Carter by Lee and Miller.",
    "BMS": "The variant of Lee-Carter by Booth, Maindonald and Smith.",
    "DJT": "The variant of Lee-Carter by de Jong and Tickle.",
    "APC": "The age-period-cohort model.",
    "RH": "The Renshaw-Haberman model: Lee-Carter with a cohort effect.",
    "CBD": "The Cairns-Blake-Dowd model.",
    "M7": "Cairns-Blake-Dowd with a cohort effect, and curvature over the ages.",
    "PLAT": "Plat's model for old ages.",
    "SSA": "Singular spectrum analysis.",
    "MTV": "The multivariate time series variance component method.",
    "ARIMA": "An autoregressive integrated moving average model of a time series.",
    "ARFIMA": "An autoregressive fractionally integrated moving average model of a time series.",
    "AIC": "Akaike's information criterion. Lower is better.",
    "AICc": "Akaike's information criterion, corrected for a short series. Lower is better.",
    "BIC": "The Bayesian information criterion. Lower is better.",
    "ADF": "The augmented Dickey-Fuller test of whether a series has a unit root.",
    "KPSS": "The Kwiatkowski-Phillips-Schmidt-Shin test of whether a series is stationary.",
    "HMD": "The Human Mortality Database.",
}
MODELS = {
    "ensemble": "This package's default model, which averages forecasts under several trends.",
    "hu": "The Hyndman-Ullah model.",
    "lc": "The Lee-Carter model.",
    "lee-miller": "Lee and Miller's variant of Lee-Carter, which starts from the observed rates.",
    "bms": "Booth, Maindonald and Smith's variant of Lee-Carter, which chooses its first year.",
    "ssa": "Singular spectrum analysis of each age, with recurrent forecasts.",
    "ssa-vector": "Singular spectrum analysis of each age, with vector forecasts.",
    "mssa": "Singular spectrum analysis of each age together with its neighbours.",
    "mtv": _ABBREVIATIONS["MTV"],
    "arima": "An autoregressive integrated moving average model for each age.",
    "lc-poisson": "The Lee-Carter model, fitted by maximum likelihood.",
    "apc": _ABBREVIATIONS["APC"],
    "rh": _ABBREVIATIONS["RH"],
    "cbd": _ABBREVIATIONS["CBD"],
    "m6": "Cairns-Blake-Dowd with a cohort effect.",
    "m7": _ABBREVIATIONS["M7"],
    "plat": _ABBREVIATIONS["PLAT"],
    "drift": "A random walk with drift at each age.",
    "naive": "The last year's rates, unchanged.",
    "coherent": "The product-ratio model of several populations together.",
    "li-lee": "Li and Lee's model of several populations together.",
}
# These are ordinary words too, so they name a model only at the start of a label.
_ALSO_WORDS = ("drift", "coherent")
_IN_R = Term("r-NAME", "The model NAME, run in R.")
_WITH_SETTINGS = Term(
    "NAME:setting=value",
    "The model NAME, with a setting other than its default. The manual's page on it has them all.",
)


def _model_pattern(name: str) -> str:
    return rf"^(r-)?{name}($|:| \()" if name in _ALSO_WORDS else rf"(?<![\w=-])(r-)?{name}(?![\w-])"


def _word_pattern(name: str) -> str:
    """A word is found in small letters and in the plural too, and an abbreviation as it is."""
    return rf"\b{name}\b" if name.isupper() else rf"(?i:(?<!=)\b{name}s?\b)"


_PATTERNS = {
    **{Term(*each): _word_pattern(each[0]) for each in (_OF_BACKTESTS | _OTHER_WORDS).items()},
    **{Term(*each): rf"\b{each[0]}\b" for each in _ABBREVIATIONS.items()},
    **{Term(*each): _model_pattern(each[0]) for each in MODELS.items()},
    _IN_R: rf"\br-({'|'.join(MODELS)})\b",
    _WITH_SETTINGS: r"\w:\w+=",
}


def first_uses(
    outline: Outline, sections: Sequence[Section], warnings: Sequence[Finding]
) -> dict[str, list[Term]]:
    """The terms that are new in the summary, and in each section, by its name."""
    texts = {SUMMARY: [*_summary(outline), *_of_findings(warnings)]}
    texts |= {section.name: list(_of_section(section)) for section in sections}
    is_fertility = outline.manifest["settings"].get("kind") == "fertility"
    event, found = "birth" if is_fertility else "death", {}
    # The settings name a closure whatever the data, but births have none.
    needless = ["Kannisto"] * is_fertility
    unused = {term: pattern for term, pattern in _PATTERNS.items() if term.name not in needless}
    for name, lines in texts.items():
        text = "\n".join(lines)
        new = [term for term, pattern in unused.items() if re.search(pattern, text, re.MULTILINE)]
        found[name] = [Term(term.name, term.meaning.format(event=event)) for term in new]
        unused = {term: pattern for term, pattern in unused.items() if term not in new}
    return found


def _summary(outline: Outline) -> Iterator[str]:
    yield from outline.lead
    if outline.overview:
        yield from _of_section(outline.overview)
        yield from (section.title for section in outline.sections)
    else:
        yield from _of_findings(each for section in outline.sections for each in section.findings)


def _of_section(section: Section) -> Iterator[str]:
    yield from (section.title, section.source, *section.method, *_of_findings(section.findings))
    for answer in section.answers:
        yield from (f"{point.title}: {point.text}" for point in answer.points)
    for exhibit in section.exhibits:
        yield exhibit.caption
        if isinstance(exhibit, Table):
            yield from _of_table(exhibit)
        elif isinstance(exhibit, Figure):
            yield from _of_figure(exhibit)


def _of_findings(findings: Iterable[Finding]) -> Iterator[str]:
    for finding in findings:
        yield from (finding.full_verdict, finding.claim, finding.rule, finding.evidence)


def _of_table(table: Table) -> Iterator[str]:
    yield from (*table.header, table.note)
    for row in (row for group in table.groups for row in group):
        yield from (*row.cells[: table.labels], row.span)


def _of_figure(figure: Figure) -> Iterator[str]:
    yield figure.note
    for panel in figure.panels:
        yield from (
            panel.title,
            panel.x_label,
            panel.y_label,
            *(each.label for each in panel.lines),
        )
