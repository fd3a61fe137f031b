"""What the package raises and warns of."""
from __future__ import annotations

import inspect
import warnings


class Error(Exception):
    """A filter failed, or could not be given its input. The message is one line with the cause."""

    __module__ = "tracefill"


class FilterWarning(UserWarning):
    """A filter succeeded, but has something to say about the result."""

    __module__ = "tracefill"


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the call is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FilterWarning, stacklevel=level)
