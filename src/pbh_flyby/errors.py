"""The exception for mistakes in a user's input, which the commands print without a traceback."""


class UserError(ValueError):
    """A problem that the user can correct. The message names the file or key, and the cause."""


REMAKE = "delete it and run again to remake it"


def damaged(file: object) -> UserError:
    """Return the error to raise when a result file cannot be read back."""
    return UserError(f"{file}: truncated or damaged; {REMAKE}")
