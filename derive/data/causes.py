"""Which cause of failure is which component of the model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError, choices
from derive.data.cells import Coded, Mask
from derive.data.column import Column, word
from derive.data.vocabulary import BLANKS, may_mean_censored, means_censored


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
    """Each row's component, or 0 if it is censored; and the components' names."""
    spelling = {
        word(cell): cell if isinstance(cell, str) else word(cell)
        for cell in reversed(column.distinct.values)
    }
    failing = labels.present(is_failure) - {""}
    seen = sorted(failing, key=lambda label: (len(label) if label.isdigit() else 0, label))
    _check_against_status(column, labels, is_failure, failing, components)
    if components == 1 and not causes:
        if len(seen) > 1:
            pooled = ", ".join(spelling[label] for label in seen[:9])
            notes.append(f"The model has one component, so the causes {pooled} are pooled.")
        return is_failure.astype(np.int64), ("failure",)
    numbered = [str(number) for number in range(1, components + 1)]
    order = [word(name) for name in causes] or (numbered if failing <= set(numbered) else seen)
    if len(order) != components or len(set(order)) != components:
        raise DeriveError(
            f"{column.source}: the model has {components} component(s), but the causes are "
            f"{', '.join(spelling.get(label, label) for label in order[:9])}. List one cause for "
            "each component with --causes"
        )
    if unlisted := failing - set(order):
        place = int(labels.among(unlisted).argmax())
        column.fail(place, f"is not among the causes; {choices(labels[place], order)}")
    number = {label: k for k, label in enumerate(order, 1)}
    numbers = np.array([number.get(label, 0) for label in labels.values], np.int64)[labels.codes]
    numbers *= is_failure
    return numbers, tuple(causes) or tuple(spelling.get(label, label) for label in order)


def _check_against_status(
    column: Column, labels: Coded[str], is_failure: Mask, failing: set[str], components: int
) -> None:
    is_wrong = ~is_failure & labels.among(failing)
    if components > 1:
        is_wrong |= is_failure & labels.among({""})
    column.refuse(
        is_wrong,
        "names no cause, although the unit failed; a mixture needs one"
        if is_failure[is_wrong.argmax()]
        else "is a cause of failure, but its row says that the unit is censored; if the column "
        "holds no causes, use --cause none",
    )
