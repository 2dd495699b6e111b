"""A plot as the bytes of a file that carries our mark."""

import io

from matplotlib.figure import Figure

from derive._errors import DeriveError
from derive._files import MARK

_MARK_FIELDS = {"png": "Software", "svg": "Title"}


def image(figure: Figure, format: str) -> bytes:
    if format not in _MARK_FIELDS:
        raise DeriveError(f"a plot is written as .png or .svg, not .{format}")
    out = io.BytesIO()
    figure.savefig(out, format=format, dpi=110, metadata={_MARK_FIELDS[format]: MARK})
    return out.getvalue()
