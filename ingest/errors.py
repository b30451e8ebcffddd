"""The one error that means "the user's input is at fault"."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; commands print it and exit with 2."""
