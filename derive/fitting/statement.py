"""The model, the prior and the data of a fit, in words and symbols."""

from derive import catalog
from derive.documents.tabular import shown
from derive.fitting.digits import counted
from derive.fitting.result import Fit


def title(fit: Fit) -> str:
    settings = "".join(f", {name} = {value:g}" for name, value in fit.settings.items())
    return f"{fit.model}, {fit.posterior.prior} prior{settings}"


def model_title(fit: Fit) -> str:
    return shown(fit.population.model.description.get("title") or fit.model)


def formulas(fit: Fit) -> list[tuple[str, str]]:
    """Each with what it is the formula of."""
    texts, parts = fit.population.model.description, fit.population.parts
    lines = []
    for number in range(1, len(parts) + 1):
        owner = "Lifetime" if len(parts) == 1 else f"Component {number}"
        if len(fit.causes) > 1 and number in fit.causes:
            owner += f", {fit.causes[number]!r}"
        weight = texts.get(f"weight {number}")
        share = f", for a share {weight} of the units" if weight else ""
        lines.append((owner, texts[f"component {number}"] + share))
    prior = fit.posterior.prior
    lines.append((f"Prior, {prior}", f"density proportional to {texts[f'prior {prior}']}"))
    if fit.settings:
        lines.append(("Given", ", ".join(f"{k} = {v:.10g}" for k, v in fit.settings.items())))
    return [(shown(owner), shown(text)) for owner, text in lines]


def question(fit: Fit) -> str:
    """Which question the structure answers, since the data alone cannot tell."""
    if len(fit.population.parts) == 1:
        return ""
    if fit.population.has_samples:
        return (
            "These are separate samples: each unit is known to be from one, and they are compared."
        )
    if fit.has_competing_risks:
        return (
            "These are competing risks: every unit is open to all the causes, independently, and "
            "fails from the first. If each unit can fail in one way only, fit a mixture, such as "
            "weibull_2p_mixture."
        )
    if len(fit.causes) == 1:
        return (
            "Only a fraction of the units can ever fail, and the parameters describe those. If "
            "all would fail in the end, fit one distribution, such as weibull_2p."
        )
    other = "weibull_competing" if fit.model in catalog.names("models") else "the same components"
    return (
        "This is a mixture: each unit is of one kind from the start, and can fail in that way "
        "only. If every unit is open to all the causes, these numbers answer another question; "
        f'fit {other} (structure = "competing").'
    )


def parameter_label(fit: Fit, name: str) -> str:
    parts = fit.population.parts
    for number, part in enumerate(parts, 1):
        if name in part.component.weight:
            if len(fit.causes) == 1:
                return f"{name}, the share that {'can fail' if number in fit.causes else 'cannot'}"
            return f"{name}, the share of {fit.causes.get(number, 'no failure')!r}"
    owners = [cause for k, cause in fit.causes.items() if name in parts[k - 1].names]
    return f"{name}, of {owners[0]!r}" if len(fit.causes) > len(owners) == 1 else name


def reading_lines(fit: Fit) -> list[str]:
    reading = fit.reading
    failures = reading["units"] - reading["censored"]
    lines = [
        f"Read {reading['source']}: {counted(reading['units'], 'unit')}, "
        f"{counted(failures, 'failure')}, {reading['censored']} censored."
    ]
    for part in reading["components"] if len(reading["components"]) > 1 else ():
        weight = f" (weight {part['weight']})" if part["weight"] else ""
        kind = "sample" if fit.population.has_samples else "cause"
        lines.append(
            f"Component {part['component']}{weight} is the {kind} {part['cause']!r}: "
            f"{counted(part['failures'], 'failure')}."
        )
    for key, thing, text in (
        ("unknown_cause", "failure", "Of unknown cause"),
        ("in_intervals", "failure", "Known only to lie in an interval"),
        ("entered_late", "unit", "Watched only from a later age"),
    ):
        if reading[key]:
            lines.append(f"{text}: {counted(reading[key], thing)}.")
    return [shown(line) for line in lines + reading["notes"]]
