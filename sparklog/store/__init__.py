"""The DuckDB file: opening it, writing runs to it, and keeping its analysis up to date."""
