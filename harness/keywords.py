"""Messages name the command line's flags. In Python they name the keywords of the same options."""

import json
import re

RENAMED = {"column": "columns", "unit": "units", "year-weight": "year_weights"}
RENAMED["quantile"] = "quantiles"
SWITCHES = {"annuity", "cohort", "force", "full", "improvements", "life-expectancy", "life-table"}
SWITCHES |= {"no-store", "observed", "total-fertility"}
# Any other word after a flag goes on with the sentence, as in "--interest sets it".
_WORDS = """
    above auto central closed constant country deaths december drop female fertility group initial
    january kannisto kannisto-plain keep live log-m log10-m m male mid-year one-year open q recorded
    survivors total unknown
""".split()
_VALUE = r"'[^']*'|[^\s,;()`]+(?:,[^\s,;()`]+)*"
_COMMAND_OR_FLAG = re.compile(rf"`[a-z][^`]*`|(?<![\w-])--([a-z][a-z-]*)(?: (?!--)({_VALUE}))?")


def in_keywords(message: str) -> str:
    """`--close constant` becomes `close="constant"`. A whole command in backticks is left alone."""
    return _COMMAND_OR_FLAG.sub(_as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    flag, following = match[1], match[2] or ""
    if flag is None:
        return match[0]
    keyword = RENAMED.get(flag, flag.replace("-", "_"))
    if flag in SWITCHES:
        return f"{keyword}=True {following}".rstrip()
    if not _is_value(following) and not (flag == "model" and following.islower()):
        return f"{keyword}= {following}".rstrip()
    name, equals, value = following.strip("'").partition("=")
    if equals and flag not in ("model", "models"):
        return f"{keyword}={{{json.dumps(name, ensure_ascii=False)}: {_literal(value)}}}"
    return f"{keyword}={_literal(name + equals + value)}"


def _is_value(text: str) -> bool:
    return bool(text) and (text.partition(",")[0] in _WORDS or not re.fullmatch("[a-z-]+.?", text))


def _literal(text: str) -> str:
    is_number = re.fullmatch(r"-?\d+(\.\d+)?", text)
    return text if is_number else json.dumps(text, ensure_ascii=False)
