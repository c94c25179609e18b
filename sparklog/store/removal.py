"""Drops stored runs."""

from datetime import UTC, datetime, timedelta

from sparklog.store import database, loading


def runs_older_than(path: str, age: timedelta) -> list[str]:
    """By when they ended, so that a long application that is still running stays."""
    now = datetime.now(UTC).replace(tzinfo=None)
    with database.connect(path) as con:
        query = "SELECT run_id FROM runs WHERE ended_at < ?::TIMESTAMP - ?::INTERVAL"
        return [run_id for (run_id,) in con.execute(query, [now, age]).fetchall()]


def remove_runs(path: str, run_ids: list[str]) -> None:
    if database.is_lake(path):
        from sparklog.lake.layout import Lake

        lake, doomed = Lake(path), set(run_ids)
        lake.delete(copy for copy in lake.copies() if copy.run_id in doomed)
    elif run_ids:
        with database.writing(path) as con, database.transaction(con):
            loading.delete_runs(con, run_ids)
