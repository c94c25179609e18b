"""Figures are pure functions: a DataFrame in, a Figure out, no database and no files."""
