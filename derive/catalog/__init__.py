"""The shipped models, losses, papers and studies, which are data files in this folder."""

import os
from pathlib import Path

from derive._errors import DeriveError, choices

FOLDER = Path(__file__).parent
LOSS_ALIASES = {"weighted_balance": "degroot"}


def names(kind: str) -> list[str]:
    """The entries of one kind: models, claims or studies."""
    return sorted(path.stem for path in (FOLDER / kind).glob("*.toml"))


def locate(kind: str, name_or_path: str | os.PathLike[str]) -> Path:
    """The file of a catalogue entry, or the user's own file."""
    text = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and text in names(kind):
        return FOLDER / kind / f"{text}.toml"
    if os.path.exists(text) or Path(text).suffix or os.sep in text:
        return Path(text)
    raise DeriveError(
        f"{text!r} is neither a file nor in the catalogue; {choices(text, names(kind))}"
    )
