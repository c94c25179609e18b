"""From the lines of a log to staged rows. Needs no database, so it can run anywhere."""
