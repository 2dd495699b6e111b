"""The `fit` and `elicit` commands."""

import json
from pathlib import Path
from typing import Any

import click

import derive
from derive._assignments import assignments
from derive.cli.output import deliver, note, plot_option, result_options, save_plot
from derive.cli.reading import reading_options


@click.command()
@click.argument("model")
@click.argument("data")
@click.option("--prior", help="[default: jeffreys, or the model's first]")
@click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A constant or hyperparameter."
)
@click.option(
    "--loss",
    "losses",
    multiple=True,
    help="As in squared or linex:c=0.5. [default: all without constants]",
)
@click.option("--level", type=float, default=0.95, show_default=True, help="Of every interval.")
@click.option(
    "--at",
    type=float,
    multiple=True,
    metavar="TIME",
    help="Give reliability and hazard at this time.",
)
@click.option(
    "--predict",
    multiple=True,
    metavar="new|survivor|K",
    help="Predict a new unit, a survivor, or the K-th remaining failure.",
)
@plot_option
@reading_options
@result_options("text", "json", "csv", "html")
def fit(
    model: str,
    data: str,
    settings: tuple[str, ...],
    causes: str | None,
    plot: Path | None,
    format: str,
    output: Path | None,
    **options: Any,
) -> None:
    """Estimate from DATA: CSV, TSV, xlsx, a bare list of times, or - for standard input."""
    from derive.fitting.report import reading_lines
    from derive.generated import EstimationError

    names = [name.strip() for name in causes.split(",")] if causes else []
    result = derive.fit(model, data, settings=assignments(settings), causes=names, **options)
    if format != "text" or output:
        note(
            "\n".join(
                [
                    *reading_lines(result),
                    *(f"Not given: {row['reason']}." for row in result.refused),
                ]
            )
        )
    try:
        deliver(derive.render_fit(result, format), output)
        if plot:
            save_plot(derive.plot_fit(result), plot)
    except EstimationError as error:
        raise derive.DeriveError(f"the plots cannot be drawn: {error}") from None


@click.command()
@click.argument("model")
@click.option("--prior", required=True, help="A proper prior with hyperparameters.")
@click.option(
    "--interval",
    "statements",
    type=float,
    nargs=3,
    multiple=True,
    metavar="LOW HIGH P",
    help="A new unit fails between LOW and HIGH with probability P. Repeat it.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="A constant, or a hyperparameter to hold fixed.",
)
@result_options("text", "json")
def elicit(
    model: str,
    prior: str,
    statements: tuple[tuple[float, float, float], ...],
    settings: tuple[str, ...],
    format: str,
    output: Path | None,
) -> None:
    """Find hyperparameters from an expert's probabilities."""
    result = derive.elicit(model, prior, statements, assignments(settings))
    deliver(
        json.dumps(result.as_dict(), indent=2) + "\n" if format == "json" else str(result), output
    )
