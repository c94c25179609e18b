"""The errors that users are meant to read."""


class SparklogError(Exception):
    """Something is wrong with the input or the database; the message says what and where."""


class UsageError(SparklogError):
    """An argument cannot be understood."""
