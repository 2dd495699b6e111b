"""The words that people use in data files, as `column.word` and `header.plain_name` spell them."""

import re
from enum import StrEnum


class Role(StrEnum):
    """What a column holds. The value is also the name of its flag."""

    TIME = "time"
    STATUS = "status"
    CAUSE = "cause"
    COUNT = "count"


UNCALCULATED = "=(formula)"  # what a formula with no stored value is read as
FAILED_WORDS = {
    *("f", "fail", "failed", "failure", "dead", "died", "death", "event", "exact", "observed"),
    "uncensored",
}
_CENSORED = re.compile(
    r"s|c|rc|\+|susp(ended|ension)?|cens(or|ored)?|right( censored)?|withdrawn|removed|unfailed"
    r"|(still )?(alive|working|running|operating|operational|functioning|good|ok|in (service|use))"
    r"|surviv(ed|or|ing)|pass(ed)?|intact|run ?out|(still )?in operation|no event"
    r"|(no|not( yet)?|(did|has) not|non|never) (fail|fault|defect)\w*( observed| seen| yet)?"
    r"|(right )?(censored|suspended) (\(|at |on )(?!.*fail).*"
    r"|end of (test|study|trial)|(test|study|trial) (end|stop|terminat)\w*"
    r"|(preventive|preventative|scheduled|planned) (replacement|removal|maintenance)"
)
# Phrases that are as likely to describe a survivor as a failure, also in other languages.
_DOUBTFUL = re.compile(
    r"\b(censo|censu|zensi|suspend|surviv|withdr[ae]w|unfail|still\b|alive\b|run ?out|nff\b)"
    r"|\b(no|not|never|without|kein\w*|sin|sans|pas)\b.*\b(fail|fault|defe[ck]t|ausfall|fall|panne)"
    r"|\b(end of (the )?(test|study|trial)|test end)|^(in (service|operation|use)|running|ok)\b"
)
OTHER_CENSORING = {"l", "i", "lc", "ic", "left", "interval", "left censored", "interval censored"}
TRUE_WORDS = {"1", "true", "t", "yes", "y", "wahr", "vrai", "ja", "oui", "si", "sí", "sim"}
FALSE_WORDS = {"0", "false", "f", "no", "n", "falsch", "faux", "nein", "nee", "non", "não"}
_STATUS_CODES = FAILED_WORDS | TRUE_WORDS | FALSE_WORDS | {"2"}
BLANKS = {"", "0", "-", "na", "n/a", "nan", "none", "null", "."}

UNITS = "hours?|hrs?|h|days?|weeks?|months?|years?|minutes?|min|seconds?|s|(kilo)?cycles|km|miles"
NUMBER_OF = r"(number|no|num|n|count|quantity|qty|units)( of)?"
# For each role, patterns of a column's name, from the surest to the least sure.
NAMES = {
    Role.TIME: (
        rf"(times?|t|life ?times?|life|duration|age|ttf|futime)( (in )?({UNITS}))?",
        r"(failure|survival|event|operating|run(ning)?|state end) times?( \w+)?"
        r"|times? to (\w+( \w+)?|\w+ or \w+)",
        rf"x|distance|mileage|((operating|running|run|service|test) )?({UNITS})( to failure)?",
    ),
    Role.STATUS: (
        r"(is |has )?(event|failed|failure|fail|observed|dead|died|death|delta|uncensored)"
        r"( observed| indicator| flag)?",
        r"(is )?(right )?(censored|suspended|suspension)",
        r"status|state|cens|censor(ing)?( (?!time)\w+)?|c|f s|(state )?(f or s|s or f)"
        r"|indicator|code|outcome|type|event type|category",
    ),
    Role.CAUSE: (
        r"(failure |root )?(cause|mode)s?( of failure)?",
        r"component|subpopulation|reason",
    ),
    Role.COUNT: (
        rf"counts?|freq(uency)?|quantity|qty|{NUMBER_OF} (units|items)|number in state",
        r"n",
    ),
}


def means_censored(code: str) -> bool:
    return bool(_CENSORED.fullmatch(code.replace("-", " ")))


def may_mean_censored(code: str) -> bool:
    return means_censored(code) or bool(_DOUBTFUL.search(code[:200].replace("-", " ")))


def is_status_code(code: str) -> bool:
    return code in _STATUS_CODES or means_censored(code)
