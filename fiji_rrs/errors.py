"""Errors whose message is meant for the user, and names the cause in one line."""


class FijiRrsError(Exception):
    """The base of every error that this package raises on purpose."""


class SettingsError(FijiRrsError, ValueError):
    """A setting, profile or call is wrong, whatever the image."""


class ImageError(FijiRrsError, ValueError):
    """An image cannot be read or analysed."""


class Cancelled(FijiRrsError):
    """Raised by a progress callback to stop an analysis."""
