"""From a path or URL to the lines of each event log in it."""
