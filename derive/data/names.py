"""What a column's name suggests.

A name only proposes a role, or clears a column of suspicion. One that is in none of these patterns
leaves the column to be judged by its values, so a missing word leads to a question, not a misread.
"""

import re
from enum import IntEnum, StrEnum


class Role(StrEnum):
    """What a column holds. The value is also the name of its keyword."""

    TIME = "time"
    LOW = "low"
    HIGH = "high"
    ENTRY = "entry"
    CUTOFF = "cutoff"
    SINCE = "since"
    UNTIL = "until"
    AS_OF = "as_of"
    STATUS = "status"
    CAUSE = "cause"
    SAMPLE = "sample"
    COUNT = "count"


class Timelike(IntEnum):
    NO = 0
    WEAK = 1  # such as age or year, which as often describe the unit
    LIKELY = 2
    SURE = 3


UNITS = (
    "hours?|hrs?|h|days?|weeks?|wks?|months?|years?|yrs?|minutes?|mins?|seconds?|secs?|s"
    "|(kilo|mega|k)?cycles|km|kilomet(er|re)s|miles"
)
NUMBER_OF = r"(number|no|num|n|count|quantity|qty|units)( of)?"

_SURE_TIME = re.compile(
    rf"(times?|life ?times?|life|duration|ttf|futime)( (in )?({UNITS}))?"
    r"|(failure|survival|event|operating|run(ning)?|state end) times?( \w+)?"
    r"|times? to (\w+( \w+)?|\w+ or \w+)"
)
_USUAL_TIME = re.compile(
    rf"t|age|distance|mileage|((operating|running|run|service|test) )?({UNITS})( to failure)?"
)
_WEAK_TIME = re.compile(r"\bage|age\b(?<![a-z]age)|^[xyhs]$|\b(year|yr|month|day|hour|min|cycle)\b")
_LIKELY_TIME = re.compile(
    r"times?\d?\b|^t$|\b(life|lifespan|duration|distance|mileage|odometer|tenure|survival|ttf"
    r"|follow ?up|hours|hrs|days|weeks?|months|years|minutes|seconds|\w*cycles|km|kilomet\w+"
    r"|miles)\b"
)

# From the surest to the least sure. A true value means failed, then censored, then either.
STATUS = (
    re.compile(
        r"(is |has )?(event|failed|failure|fail|observed|dead|died|death|delta|uncensored)"
        r"( observed| indicator| flag)?"
    ),
    re.compile(r"(is )?(right )?(censored|suspended|suspension)"),
    re.compile(r"status|cens|censor(ing)?( (?!time)\w+)?|f s|(state )?(f or s|s or f)|event type"),
)
MAYBE_STATUS = re.compile(r"state|c|e|indicator|code|outcome|type|category|result")
ABOUT_STATUS = re.compile(r"cens|trunc|status|event|fail|dead|death|died")
CAUSE = (
    re.compile(r"(failure |root )?(cause|mode)s?( of failure)?"),
    re.compile(r"component|subpopulation|reason"),
)
COUNT = (
    re.compile(rf"counts?|freq(uency)?|quantity|qty|{NUMBER_OF} (units|items)|number in state"),
    re.compile(r"n"),
)
MAYBE_COUNT = re.compile(
    rf"{NUMBER_OF} .+|.+ (count|quantity|qty|units)|units|items|number|failures|events|deaths"
    r"|failed|dead|died|(case )?weights?|wts?|counts?|n"
)
RUNNING_TOTAL = re.compile(r"\b(cum(ulative|ulated)?|accumulated|at risk|n risk)\b")
OF_SURVIVORS = re.compile(
    r"\b(suspen|cens[ou]|zensi|survivors?\b|surviv(ed|ing)|remov|withdraw|unfailed|still\b)"
    r"|\brun ?out|^(r ?i?|alive|running|working|lost)$"
)
SAMPLE = re.compile(r"sample|group|arm|treatment|population")

LOW = re.compile(r"\b(left|lower|low|lo|lb|l|xl|ltime|last inspect\w+)\b(?! (trunc|cens))")
HIGH = re.compile(r"\b(right|upper|high|hi|ub|u|r|xr|[ru]time)\b(?! (trunc|cens))")
START = re.compile(r"\b(t?start\w*|begin\w*|from|t0|t1|time ?1|tl|install\w*)\b")
STOP = re.compile(r"\b(t?stop\w*|end|to$|exit|t2|time ?2|tr|tu)\b")
ENTRY = re.compile(r"entry|\benter(ed)?\b|(?<!right )\btrunc")
CUTOFF = re.compile(r"\bcut ?off\b|\bright trunc")

IDENTIFIER = re.compile(
    r"(.* )?(id|serial( \w+)?|sn|s n|index|key)|unnamed 0|row ?names?|no|nr|obs(ervation)?"
    r"|(unit|item|specimen|sample|part|patient|subject|row|case|test|run)( (no|nr|num|number))?"
)
REMARK = re.compile(r"notes?|comments?|remarks?")
CONDITION = re.compile(
    r"\b(temp\w*|celsius|kelvin|deg\w*|stress(es)?|strain|load|volt\w*|kv|current|humidity|rh|pressure"
    r"|speed|rpm|hz|dose|size|length|diameter|thickness|price|cost|score|bmi|height"
    r"|group|grp|arm|treat\w*|trt|rx|lot|batch|site|plant|line|supplier|vendor|manufacturer|brand"
    r"|model|design|material|machine|operator|location|region|country|sex|gender|race|stage)\b"
)


def plain_name(title: str) -> str:
    """In lower case and with single spaces, less what is in brackets."""
    return full_name(re.sub(r"\(.*?\)|\[.*?\]", "", title[:200]))


def full_name(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200])
    return " ".join(re.sub(r"[\W_]+", " ", spaced.lower()).split())


def names_a_time(title: str) -> bool:
    """Whether the whole title is a usual name for times, which a sentence never is."""
    name = plain_name(title)
    return bool(_SURE_TIME.fullmatch(name) or _USUAL_TIME.fullmatch(name))


def timelike(title: str) -> Timelike:
    name, full = plain_name(title), full_name(title)
    if _SURE_TIME.fullmatch(name):
        return Timelike.SURE
    if _LIKELY_TIME.search(name) and not re.search(r"\bage\b", name):
        return Timelike.LIKELY
    if _WEAK_TIME.search(name):
        return Timelike.WEAK
    has_unit = re.search(rf"[(\[]\s*({UNITS})\s*[)\]]", title[:200].lower())
    return Timelike.LIKELY if has_unit or _LIKELY_TIME.search(full) else Timelike.NO
