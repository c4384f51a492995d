"""What a reading of a table rests on, and the errors for a reading that is open or a row that cannot be."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager

from analytic.errors import InputError


class DoubtError(InputError):
    """The table can be read in more than one way. The message names the option that settles it."""


class ImpossibleRowsError(InputError):
    """Some rows cannot be true however the table is read, so they may be left out on request."""

    def __init__(self, message: str, source: str = "", lines: tuple[int, ...] = (), reason: str = "") -> None:
        super().__init__(message)
        self.source, self.lines, self.reason = source, lines, reason


@dataclasses.dataclass
class Reading:
    """How a table was understood. It is shared with the tables made from that one."""

    guesses: dict[str, str] = dataclasses.field(default_factory=dict)  # for each part, the column taken for it
    sentence: str = ""  # what the table was found to hold, for its owner to check


@contextmanager
def naming_guesses(source: str, reading: Reading) -> Iterator[None]:
    """Add the columns that were guessed to any complaint about the table, since a wrong guess may be its cause."""
    try:
        yield
    except InputError as error:
        if reading.guesses and str(error).startswith(f"{source}: "):
            guesses = ", ".join(f"{column} as --{role}" for role, column in reading.guesses.items())
            error.args = (f"{error} Guessed, and open to correction: {guesses}.",)
        raise
