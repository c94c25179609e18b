"""DuckDB's settings for a connection that loads runs and derives their tables."""

from duckdb import DuckDBPyConnection

from sparklog.workers import core_count


def tune_for_writing(con: DuckDBPyConnection) -> None:
    threads = min(core_count(), 4)
    settings = {
        "threads": threads,
        # Past the limit DuckDB spills to disk. Each thread needs room for a row group.
        "memory_limit": f"{360 + 70 * threads}MB",
        "preserve_insertion_order": False,
        "enable_external_file_cache": False,  # staged files are read once
    }
    con.execute("; ".join(f"SET {name} = '{value}'" for name, value in settings.items()))
