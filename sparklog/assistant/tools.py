"""The tools that an assistant can call. Their docstrings are what the assistant reads."""

import re
from typing import Annotated

from duckdb import DuckDBPyConnection
from pydantic import Field

from sparklog import config
from sparklog.api import listings, schema
from sparklog.api.comparing import compare_runs
from sparklog.api.finding import Finder
from sparklog.api.stores import Store, StoredRun
from sparklog.assistant.answers import answer, section
from sparklog.assistant.profile import profile_report
from sparklog.assistant.sealed_sql import run_sealed
from sparklog.assistant.stage import stage_report
from sparklog.errors import SparklogError
from sparklog.reports.blocks import Block, Heading, Paragraph, Table
from sparklog.reports.comparison import comparison_report
from sparklog.reports.fleet import costs, fixes, regressions, sizes
from sparklog.reports.lines import NO_PROFILE, has_profile, timed_lines
from sparklog.reports.run import run_report
from sparklog.store import database
from sparklog.store.results import read_rows
from sparklog.units import duration, plural

_RUN = "A run id or its start, or an application's id or name. Add :3 for its third trial."
_PART_OF_NAME = "Only runs with this in their id, their name or the file name of their log."
RunName = Annotated[str | None, Field(description=f"{_RUN} Default: the run ingested last.")]
Side = Annotated[str, Field(description=f"{_RUN} Give repeats as a1,a2,a3.")]
Limit = Annotated[int, Field(ge=1, le=500, description="The most rows to return.")]
Price = Annotated[float | None, Field(ge=0, description="For an hour. Default: the user's own.")]
Id = Annotated[int, Field(ge=0, lt=2**31)]


class Tools:
    """Each call opens the database and closes it, so `sparklog ingest` can add runs meanwhile."""

    def __init__(self, db: str, sql_timeout_s: float) -> None:
        self._db, self._sql_timeout_s = db, sql_timeout_s

    def runs(
        self,
        name: Annotated[str, Field(description=_PART_OF_NAME)] = "",
        limit: Limit = 20,
    ) -> str:
        """List the stored Spark runs, the latest first. A run is one attempt of an application."""
        query = f"""
            SELECT * EXCLUDE (app_id, source), parse_filename(source) AS log FROM ({listings.RUNS})
            WHERE contains(lower(concat_ws(' ', run_id, app_name, log)), lower($name))
            ORDER BY started_at DESC, run_id
        """
        with Store(self._db).open() as con:
            blocks = section(con, "Runs", query, {"name": name}, limit)
        none = Paragraph("No stored run matches. The user can add one with `sparklog ingest LOG`.")
        return answer(blocks or [none], "Narrow the list with name.")

    def diagnose(self, run: RunName = None) -> str:
        """Start here. Says why a run failed, where its time went, what to fix, and the gain."""
        chosen = self._run(run)
        with chosen.open() as con:
            blocks = run_report(con, chosen.scope)
        return answer(blocks, "The sql tool has them all: FROM findings_within('RUN_ID').")

    def lines(self, run: RunName = None, limit: Limit = 20) -> str:
        """Show the lines of the user's code that took the most time, with their text and why."""
        chosen = self._run(run)
        with chosen.open() as con:
            timed = timed_lines(con, chosen.scope.run_id, chosen.scope.trial)[:limit]
            note = [] if has_profile(con, chosen.scope.run_id) else [Paragraph(NO_PROFILE)]
        rows = [[it.place, duration(it.wall_ms), (it.code or "").strip(), it.why] for it in timed]
        table = Table(["line", "time", "code", "why"], rows)
        return answer([*note, table], "The sql tool has them all, in line_timings.")

    def query_profile(
        self,
        execution_id: Annotated[Id | None, Field(description="Default: the longest query.")] = None,
        run: RunName = None,
    ) -> str:
        """Show one SQL or DataFrame query as a plan: the time, rows and stage of operators."""
        chosen = self._run(run)
        with chosen.open() as con:
            blocks = profile_report(con, chosen.scope, execution_id)
        return answer(blocks, "The sql tool has every operator: FROM query_profile('RUN_ID', ID).")

    def stage(self, stage_id: Id, run: RunName = None) -> str:
        """Show one stage: its metrics, findings, causes, operators and slowest tasks."""
        chosen = self._run(run)
        with chosen.open() as con:
            blocks = stage_report(con, chosen.scope.run_id, stage_id)
        return answer(blocks, "The sql tool has the rest, in stage_metrics and tasks.")

    def compare(self, a: Side, b: Side) -> str:
        """Say why run b is slower or faster than the baseline a, and which settings differ."""
        finder = Finder(self._db, _refuse_logs)
        blocks = comparison_report(compare_runs(finder.repeats([a]), finder.repeats([b])))
        return answer(
            blocks, "The sql tool has the rest, in compare_times and compare_differences."
        )

    def costs(
        self,
        by: Annotated[
            str, Field(description=f"{', '.join(costs.GROUPS)} or tag:KEY.")
        ] = "application",
        core_hour: Price = None,
        gib_hour: Price = None,
        limit: Limit = 20,
    ) -> str:
        """Show the cores and memory that applications held over all runs, and what that cost."""
        prices = config.prices(core_hour, gib_hour)
        with Store(self._db).open() as con:
            rows = read_rows(con, costs.costs_query(by.replace(" ", "").split(","), prices))
        return answer(costs.costs_report(rows, prices, limit), "The sql tool has run_resources.")

    def fixes(self, core_hour: Price = None, gib_hour: Price = None, limit: Limit = 10) -> str:
        """List what to fix first over all applications, the largest saving first."""
        prices = config.prices(core_hour, gib_hour)
        with Store(self._db).open() as con:
            rows = read_rows(con, fixes.fixes_query(prices, status=None))
        blocks = fixes.fixes_report(rows, prices, fixes.DAYS, limit)
        return answer(blocks, "The sql tool has them all, in fixes.")

    def size(
        self,
        run: RunName = None,
        deadline_minutes: Annotated[float | None, Field(gt=0, lt=1e6)] = None,
    ) -> str:
        """Say which executors and memory a run's application should ask for, as settings."""
        prices, deadline_ms = config.prices(), deadline_minutes and deadline_minutes * 60_000
        run_id = self._run(run).scope.run_id
        with Store(self._db).open() as con:
            row = sizes.size_of_application(con, run_id, prices, deadline_ms)
        return answer(sizes.size_report(row, prices, deadline_ms), "The sql tool has sizes.")

    def regressions(self, limit: Limit = 20) -> str:
        """List the applications that got slower, since when, and the first cause."""
        with Store(self._db).open() as con:
            rows = read_rows(con, regressions.QUERY)
        blocks = regressions.regressions_report(rows, limit)
        return answer(blocks, "The sql tool has them all, in regressions.")

    def schema(
        self, name: Annotated[str | None, Field(description="A table, view or macro.")] = None
    ) -> str:
        """List the tables, views and macros for the sql tool, or explain the columns of one."""
        with database.connect_or_empty(self._db) as con:
            if name:
                return answer(_described(con, name), "Use DESCRIBE in the sql tool.")
            rows = [[it[0], schema.in_short(it)[2]] for it in schema.relations(con)]
        note = Paragraph("A name with parameters is a table macro. It takes whole run ids.")
        return answer([note, Table(["name", "description"], rows)], "Ask for one by name.")

    async def sql(
        self,
        query: Annotated[str, Field(description="DuckDB SQL. The schema tool lists the tables.")],
        limit: Limit = 50,
    ) -> str:
        """Run a read-only query over all stored runs. Filter by run_id. It has a time limit.

        Units are in the column names, times are UTC, and what a log does not say is NULL.
        """
        rows = await run_sealed(self._db, query, limit, self._sql_timeout_s)
        more = "Select fewer columns, aggregate, or page with LIMIT and OFFSET."
        blocks: list[Block] = [Table(rows.names, rows.cells)] if rows.names else []
        if rows.columns > len(rows.names):
            blocks.insert(0, Paragraph(f"[Cut to {len(rows.names)} of {rows.columns} columns.]"))
        if rows.has_more:
            blocks.append(Paragraph(f"[Cut after {plural(limit, 'row')}; there are more. {more}]"))
        return answer(blocks if rows.cells else [*blocks, Paragraph("No rows.")], more)

    def _run(self, name: str | None) -> StoredRun:
        return Finder(self._db, _refuse_logs).latest(name or None)


def _refuse_logs(path: str, db: str) -> list[str]:
    """An assistant reads text from logs, so a log could tell it to fetch a file or an address."""
    raise SparklogError(
        f"{path}: these tools read only stored runs. The user can store a log with "
        f"`sparklog ingest LOG --db {db}`, and the runs tool then lists it."
    )


def _described(con: DuckDBPyConnection, name: str) -> list[Block]:
    one = schema.relation(con, re.sub(r"\(.*", "", name))
    blocks: list[Block] = [Heading(one.name), Paragraph(one.description)]
    if one.columns:
        rows = [[column, kind, text or ""] for column, kind, text in one.columns]
        blocks.append(Table(["column", "type", "meaning"], rows))
    return blocks
