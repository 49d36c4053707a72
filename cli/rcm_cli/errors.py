"""The one error that the command line reports without a traceback."""


class Trouble(Exception):
    """Something that the user can act on."""
