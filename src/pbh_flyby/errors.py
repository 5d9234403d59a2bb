"""The one error that reaches users without a traceback."""


class UserError(ValueError):
    """A fault that the user can mend. The message names the file or key, and the cause."""
