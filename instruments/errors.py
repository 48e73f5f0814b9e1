"""What can go wrong with an instrument."""

from dshlab.errors import DshlabError


class InstrumentError(DshlabError):
    """The instrument refused a setting, or gave something that cannot be used."""


class LinkError(InstrumentError):
    """The connection failed, or a reply was late or broken. Trying again may help."""


class SilenceError(LinkError):
    """No answer came, which is also how an instrument refuses a query."""
