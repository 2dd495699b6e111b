"""The words that people write in cells, as `column.word` spells them."""

import re

UNCALCULATED = "=(formula)"  # what a formula with no stored value is read as
FAILED_WORDS = {
    *("f", "fail", "failed", "failure", "dead", "died", "death", "event", "exact", "observed"),
    "uncensored",
}
_CENSORED = re.compile(
    r"s|c|rc|\+|susp(end(ed)?|ension)?|cens(or|ored)?|right( censored)?|withdrawn|removed|unfailed"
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
LEFT_WORDS = {"l", "lc", "left", "left censored", "left-censored"}
INTERVAL_WORDS = {"i", "ic", "interval", "interval censored", "interval-censored"}
UNKNOWN_CAUSES = {
    "unknown",
    "unk",
    "?",
    "masked",
    "undetermined",
    "not known",
    "unidentified",
    "-1",
}
TRUE_WORDS = {"1", "true", "t", "yes", "y", "wahr", "vrai", "ja", "oui", "si", "sí", "sim"}
FALSE_WORDS = {"0", "false", "f", "no", "n", "falsch", "faux", "nein", "nee", "non", "não"}
_STATUS_CODES = FAILED_WORDS | TRUE_WORDS | FALSE_WORDS | {"2"}
MISSING = {"", "-", "na", "n/a", "nan", "none", "null", "."}
BLANKS = MISSING | {"0"}
INFINITE = {"inf", "+inf", "infinity", "\u221e"}
ERROR_CELL = re.compile(r"#(N/A|NV|N/D|[\u00a1\u00bf]?[^\W\d_][\w/ ]*[!?]|#{2,})|Err:\d{3}")


def means_censored(code: str) -> bool:
    return bool(_CENSORED.fullmatch(code.replace("-", " ")))


def may_mean_censored(code: str) -> bool:
    return means_censored(code) or bool(_DOUBTFUL.search(code[:200].replace("-", " ")))


def is_status_code(code: str) -> bool:
    return code in _STATUS_CODES or means_censored(code)


def is_status_word(code: str) -> bool:
    """Whether it says what became of a unit, whatever its column is called."""
    return code in FAILED_WORDS | LEFT_WORDS | INTERVAL_WORDS or means_censored(code)
