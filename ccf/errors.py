"""Failures that a user can put right. The command line prints them without a traceback."""


class CcfError(Exception):
    """Something failed: the input, the output or Spark."""


class UsageError(CcfError, ValueError):
    """An option has a value that makes no sense."""


class NotConvergedError(CcfError):
    """The limit on iterations was reached before the components were known."""
