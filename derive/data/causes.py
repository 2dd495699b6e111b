"""Which cause of failure, or which sample, is which component of the model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError, choices
from derive.data.cells import Coded, Mask
from derive.data.column import Column, word
from derive.data.vocabulary import (
    BLANKS,
    MISSING,
    UNKNOWN_CAUSES,
    may_mean_censored,
    means_censored,
)
from derive.generated._runtime import toolkit


def cause_labels(
    column: Column, causes: Sequence[str], censored: set[str], has_status: bool
) -> Coded[str]:
    """Each row's cause, or "" for none."""
    words, listed = column.words, {word(name) for name in causes}
    unclear = {"c", "s"}.intersection(words.values) - censored
    if unclear and not has_status and not listed:
        column.refuse(
            words.among({min(unclear)}),
            "may be a cause or mean censored; list the causes with --causes",
        )
    meant = {
        code for code in words.values if means_censored(code) and (listed or code not in ("s", "c"))
    }
    no_cause = (BLANKS | meant | censored) - listed
    return words.map(lambda code: "" if code in no_cause else code)


def check_for_survivors(
    column: Column, labels: Coded[str], times: NDArray[np.float64], counts: NDArray[np.float64]
) -> None:
    """Without a status, a "cause" may be a word for survivors that is not known."""
    if doubtful := min(filter(may_mean_censored, labels.values), default=None):
        column.refuse(
            labels.among({doubtful}),
            "may mean that the unit did not fail. Say so with --censored, or use --status none "
            "if it is a cause of failure",
        )
    if all(labels.values):
        like_last = labels.among({labels[int(times.argmax())]})
        is_only_last = not like_last.all() and times[like_last].min() == times.max()
        if is_only_last and counts[like_last].sum() > 1:
            column.refuse(
                like_last,
                "occurs only at the last time, so it may mean that the unit did not fail. Say so "
                "with --censored, or use --status none if all failed",
            )


def component_numbers(
    column: Column,
    labels: Coded[str],
    is_failure: Mask,
    components: int,
    causes: Sequence[str],
    notes: list[str],
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Each row's component, 0 if censored or -1 if unknown; and the components' names."""
    spelling, unknown = column.spelling(), {""} | (UNKNOWN_CAUSES - set(map(word, causes)))
    failing = labels.present(is_failure) - unknown
    column.refuse(
        ~is_failure & labels.among(failing),
        "is a cause of failure, but its row says that the unit is censored; if the column holds no "
        "causes, use --cause none",
    )
    if components == 1 and not causes:
        if len(failing) > 1:
            pooled = ", ".join(spelling[label] for label in _in_order(failing)[:9])
            notes.append(f"The model has one component, so the causes {pooled} are pooled.")
        return is_failure.astype(np.int64), ("failure",)
    numbers, names = _numbered(column, labels, failing, components, causes, "cause")
    numbers *= is_failure
    if (is_unknown := is_failure & (numbers == 0)).any():
        numbers[is_unknown] = toolkit.UNKNOWN if components > 1 else 1
        notes.append(
            f"Column {column.name} gives no cause in {is_unknown.sum()} row(s) of failures, from "
            f"row {column.rows[is_unknown.argmax()]}; they are taken as of unknown cause."
        )
    return numbers, names


def sample_numbers(
    column: Column, components: int, causes: Sequence[str]
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Each row's sample, a survivor's too; and the samples' names."""
    words = column.words
    column.refuse(words.among(MISSING - set(map(word, causes))), "must name the row's sample")
    return _numbered(column, words, set(words.values), components, causes, "sample")


def _in_order(labels: set[str]) -> list[str]:
    if labels == {"stress", "strength"}:  # precedes(1, 2) is then the reliability
        return ["stress", "strength"]
    return sorted(labels, key=lambda label: (len(label) if label.isdigit() else 0, label))


def _numbered(
    column: Column,
    labels: Coded[str],
    seen: set[str],
    components: int,
    causes: Sequence[str],
    kind: str,
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    spelling = column.spelling()
    numbered = [str(number) for number in range(1, components + 1)]
    order = [word(name) for name in causes] or (
        numbered if seen <= set(numbered) else _in_order(seen)
    )
    if len(order) != components or len(set(order)) != components:
        raise DeriveError(
            f"{column.source}, column {column.name}: the model has {components} component(s), but "
            f"the {kind}s are {', '.join(spelling.get(label, label) for label in order[:9])}. List "
            f"one {kind} for each component with --causes"
        )
    if unlisted := seen - set(order):
        place = int(labels.among(unlisted).argmax())
        column.fail(place, f"is not among the {kind}s; {choices(labels[place], order)}")
    number = {label: k for k, label in enumerate(order, 1)}
    numbers = np.array([number.get(label, 0) for label in labels.values], np.int64)[labels.codes]
    return numbers, tuple(causes) or tuple(spelling.get(label, label) for label in order)
