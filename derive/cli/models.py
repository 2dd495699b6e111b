"""The commands that work on specs."""

import json
from pathlib import Path

import click

import derive
from derive.cli.output import FILE, deliver, deliver_new, not_a_stream, note, result_options


@click.command()
@click.option("--check", is_flag=True, help="Write nothing; print a diff and exit 1 on drift.")
def regenerate(check: bool) -> None:
    """Derive the catalogue, audit the papers, and write generated/ and reports/ here."""
    note("Deriving the models and auditing the papers...")
    result = derive.regenerate(check=check)
    if check and result.changed:
        deliver(result.diff, None)
        note(f"{len(result.changed)} file(s) are out of date; run `derive regenerate`.")
        raise SystemExit(1)
    click.echo(
        f"generated/ and reports/ are current: {len(result.files)} files, {len(result.changed)} "
        "written."
    )


@click.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL...")
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    callback=not_a_stream,
    metavar="DIR",
    help="The package's folder.",
)
def generate(models: tuple[str, ...], output: Path) -> None:
    """Write an importable package, needing only NumPy and SciPy, with a module for each model."""
    for check in derive.generate(models, output):
        click.echo(
            f"{check.model}, {check.prior} prior: checked against direct integration of the raw "
            f"likelihood; they agree to {max(check.difference, 1e-16):.0e} "
            f"(allowed: {check.tolerance:.0e})."
        )
    click.echo(f"Wrote the package {output}.")


@click.command()
@click.argument("model")
@click.option("--prior", multiple=True, help="Only this prior. May be repeated.")
@click.option(
    "--loss", multiple=True, help="Write out the estimators for this loss. May be repeated."
)
@result_options("text", "latex", "html")
def show(
    model: str, prior: tuple[str, ...], loss: tuple[str, ...], format: str, output: Path | None
) -> None:
    """Print a model's derivation, step by step."""
    deliver(derive.show(model, prior, loss).render(format), output)


@click.command("list")
@click.option("--format", type=click.Choice(["text", "json"]), default="text")
def list_catalogue(format: str) -> None:
    """List the models, priors, losses, papers and studies."""
    entries = derive.catalogue()
    lines = ["Models"]
    for name, model in entries["models"].items():
        priors = ", ".join(
            f"{prior} ({', '.join(names)})" if names else prior
            for prior, names in model["priors"].items()
        )
        constants = f"; constants {', '.join(model['constants'])}" if model["constants"] else ""
        lines += [
            f"  {name}: {model['title']}",
            f"      parameters {', '.join(model['parameters'])}{constants}",
            f"      priors {priors}",
        ]
    for kind in ("losses", "papers", "studies"):
        lines += [
            "",
            kind.title(),
            *(f"  {name}: {about}" for name, about in entries[kind].items()),
        ]
    deliver((json.dumps(entries, indent=2) if format == "json" else "\n".join(lines)) + "\n", None)


@click.command()
@click.argument("name", default="my_model")
@click.option("-o", "--output", type=FILE, help="[default: NAME.toml; - for standard output]")
def new(name: str, output: Path | None) -> None:
    """Write a commented starter spec."""
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    deliver_new(derive.starter_spec(path.stem), None if output == Path("-") else output or path)
