"""A query's answer, kept with its text so that a page can show both."""

from collections import defaultdict
from functools import cached_property
from operator import itemgetter
from textwrap import dedent
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection

from sparklog.store.results import as_dicts, column_names

if TYPE_CHECKING:
    import pandas as pd


class QueryResult:
    """Write values into `sql` with catalog.literal: the reader must be able to run it as it is."""

    def __init__(
        self, con: DuckDBPyConnection, sql: str, answer: list[dict[str, Any]] | None = None
    ) -> None:
        """With an `answer` that the caller already has, the query is only shown."""
        self.sql = dedent(sql).strip()
        self._names = None
        if answer is None:
            result = con.execute(self.sql)
            self._names, answer = column_names(result), as_dicts(result)
        self.rows = answer

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd  # late, so that a query can start before this slow import

        return pd.DataFrame(self.rows, columns=self._names)

    def by(self, *columns: str) -> defaultdict[Any, list[dict[str, Any]]]:
        """The rows by a column's value, or by a tuple of several."""
        groups, key = defaultdict(list), itemgetter(*columns)
        for row in self.rows:
            groups[key(row)].append(row)
        return groups
