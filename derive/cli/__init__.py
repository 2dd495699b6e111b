"""The `derive` command: argument handling only."""

import sys
from typing import Any

import click

from derive._errors import DeriveError
from derive.cli import auditing, estimating, models, studies


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except DeriveError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except OSError as error:
            if error.filename is None:
                raise
            click.echo(f"Error: cannot use {error.filename}: {error.strerror}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="bayes-derive")
def main() -> None:
    """Bayes estimators for life tests: derive them, audit printed formulas, fit data.

    A MODEL is a name from `derive list` or the path of a spec. The exit status is 0 when done, 1
    when an audit finds faults or `regenerate --check` finds drift, and 2 for bad input.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


for _command in (
    *(models.regenerate, models.generate, models.show, models.list_catalogue, models.new),
    *(auditing.audit, estimating.fit, estimating.compare, estimating.elicit, studies.simulate),
):
    main.add_command(_command)
