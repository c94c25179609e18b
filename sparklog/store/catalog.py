"""Reads sql/: its statements, their comments, and the order in which they must run.

A statement ends with a semicolon at the end of a line. The comment above it describes the object,
and a comment at the end of a column's line describes the column.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from pathlib import Path

from sparklog.resources import resource_folder

_HEAD = re.compile(r"(?:CREATE (TABLE|VIEW|MACRO)|(INSERT) INTO) ([\w.]+)")
_TABLE_COLUMN = re.compile(r"^    (\w+) (.+?)(?: NOT NULL)?,?  +-- (.+)$", re.MULTILINE)
_VIEW_COLUMN = re.compile(r"^    (?:\S.*?[ .])?(\w+),?  +-- (.+)$", re.MULTILINE)
_REFERENCE = re.compile(r"(?:FROM|JOIN)\s+([\w.]+)|([\w.]+)\(|\('([\w.]+)'\)")


@dataclass(frozen=True)
class Statement:
    kind: str  # TABLE, VIEW, MACRO, INSERT, or empty for any other
    name: str
    description: str
    sql: str

    @property
    def bare_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def object_kind(self) -> str:
        return "MACRO TABLE" if self.kind == "MACRO" and " AS TABLE" in self.sql else self.kind

    @cached_property
    def column_types(self) -> dict[str, str]:
        return {name: kind for name, kind, _ in _TABLE_COLUMN.findall(self.sql)}

    @property
    def column_comments(self) -> dict[str, str]:
        if self.kind == "TABLE":
            return {name: comment for name, _, comment in _TABLE_COLUMN.findall(self.sql)}
        if self.kind == "VIEW":
            return dict(_VIEW_COLUMN.findall(self.sql.rpartition("\nSELECT")[2]))
        return {}

    @property
    def with_comments(self) -> str:
        """The statement, and those that put its comments into the database."""
        return f"{self.sql};\n{self.comments_as(self.object_kind)}"

    def comments_as(self, kind: str) -> str:
        comments = {f"{kind} {self.name}": self.description}
        comments |= {f'COLUMN {self.name}."{c}"': text for c, text in self.column_comments.items()}
        return ";\n".join(
            f"COMMENT ON {what} IS {literal(text)}" for what, text in comments.items()
        )


def literal(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


@cache
def statements(place: str) -> list[Statement]:
    """Of one file under sql/, or of a whole folder."""
    path = resource_folder("sql") / place
    files = [path] if path.is_file() else sorted(path.rglob("*.sql"))
    texts = (text for file in files for text in _split(file.read_text("utf-8")))
    return [_statement(text.strip()) for text in texts if text.strip()]


def _split(script: str) -> Iterator[str]:
    lines: list[str] = []
    for line in script.splitlines():
        lines.append(line)
        if line.endswith(";") and "--" not in line:
            yield "\n".join(lines).removesuffix(";")
            lines = []


def _statement(text: str) -> Statement:
    comment, sql = re.split(r"^(?=[A-Z])", text, maxsplit=1, flags=re.MULTILINE)
    lines = comment.strip().rpartition("\n\n")[2].splitlines()
    description = " ".join(line.removeprefix("-- ") for line in lines)
    head = _HEAD.match(sql)
    return Statement(
        (head[1] or head[2]) if head else "", head[3] if head else "", description, sql
    )


def base_tables() -> list[Statement]:
    return statements("schema")


@cache
def analysis() -> list[Statement]:
    """Derived tables, the inserts that fill them, macros and views, each after what it reads."""
    found = [s for folder in _ANALYSIS_FOLDERS for s in statements(folder)]
    sorter: TopologicalSorter[Statement] = TopologicalSorter()
    for statement in found:
        code = re.sub(r"--.*", "", statement.sql)
        used = {"".join(groups) for groups in _REFERENCE.findall(code)} - {statement.name}
        sorter.add(statement, *(other for other in found if other.name in used))
    return list(sorter.static_order())


_ANALYSIS_FOLDERS = ("derived", "views", "findings")


def run_tables() -> list[Statement]:
    """Every table that holds rows of runs."""
    return [
        s for s in (*base_tables(), *analysis()) if s.kind == "TABLE" and "run_id" in s.column_types
    ]


@cache
def analysis_version() -> str:
    """Changes with any of the SQL or Python that derived tables and views depend on."""
    files = sorted(resource_folder("sql").rglob("*.sql"))
    files += sorted((Path(__file__).parents[1] / "attribute").glob("*.py"))
    return hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()[
        :16
    ]


def public_relations() -> list[Statement]:
    """The tables and views that users may rely on."""
    everything = (*base_tables(), *sorted(analysis(), key=lambda statement: statement.name))
    return [s for s in everything if s.kind in ("TABLE", "VIEW") and s.name == s.bare_name]
