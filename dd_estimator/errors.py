"""The errors that bad input raises. Each message names the cause."""


class InputError(ValueError):
    """A file, parameter or argument that cannot be used."""


class ModelError(InputError):
    """A model or expression that cannot be used."""


class LogError(InputError):
    """A log or bag that cannot be used."""
