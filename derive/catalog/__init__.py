"""The shipped models, losses, papers and studies, which are data files in this folder."""

import os
from pathlib import Path
from typing import Any

from derive._errors import DeriveError, choices
from derive._toml import read_table

FOLDER = Path(__file__).parent
Source = str | os.PathLike[str]  # a name in the catalogue, or the path of a file
LOSS_ALIASES = {"weighted_balance": "degroot"}


def names(kind: str) -> list[str]:
    """The entries of one kind: models, claims, studies or tables."""
    return sorted(path.stem for path in (FOLDER / kind).glob("*.toml"))


def locate(kind: str, name_or_path: Source) -> Path:
    """The file of a catalogue entry, or the user's own file."""
    text = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and text in names(kind):
        return FOLDER / kind / f"{text}.toml"
    if os.path.exists(text) or Path(text).suffix or os.sep in text:
        return Path(text)
    raise DeriveError(
        f"{text!r} is neither a file nor in the catalogue; {choices(text, names(kind))}"
    )


def catalogue() -> dict[str, Any]:
    """The models with their parameters and priors, and the losses, papers and studies."""
    models = {}
    for name in names("models"):
        spec = read_table(locate("models", name)).entries
        priors = {
            prior: list(table.get("hyperparameters", ())) for prior, table in spec["priors"].items()
        }
        listed = {key: list(spec.get(key, ())) for key in ("parameters", "constants")}
        models[name] = {"title": spec["title"], **listed, "priors": priors}
    losses = read_table(FOLDER / "losses.toml").entries["losses"]
    titles = {
        kind: {n: read_table(locate(kind, n)).get("title", str) for n in names(kind)}
        for kind in ("claims", "studies")
    }
    return {
        "models": models,
        "losses": {n: loss["loss"] for n, loss in losses.items()},
        "papers": titles["claims"],
        "studies": titles["studies"],
    }
