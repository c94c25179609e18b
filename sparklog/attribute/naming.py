"""Readable phase names for a log with no marks, from the best that each action has."""

import re
from typing import NamedTuple

from sparklog.attribute.actions import Action

_LONGEST_NAME = 70
_UUID = r"[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}"
# Groups and descriptions that Spark and notebook servers set for themselves.
_MACHINE_GROUP = re.compile(rf".*{_UUID}.*|\d+|-?\d+_-?\d+_.+|zeppelin.*|-?\d{{10,}}.*", re.I)
_MACHINE_DESCRIPTION = re.compile(r"[Bb]roadcast exchange|Job group for statement|Started by: ")
_CALL_SITE = re.compile(r"(?P<verb>[\w$<>]+) at (?:.*[/\\])?(?P<file>[^/\\]+?):(?P<line>-?\d+)")
# Where Spark could not see the user's code.
_NOWHERE = re.compile(
    r"\w*MethodAccessorImpl\.java|DirectMethodHandleAccessor\.java|<unknown>|<stdin>|<string>"
    r"|FutureTask\.java|CompletableFuture\.java|ThreadPoolExecutor\.java|PythonRDD\.scala"
    r"|SparkHadoopWriter\.scala"
)
_VERBS = {"showString": "show", "getRowsToPython": "show", "collectToPython": "collect"}
_VERBS |= {"collectAsArrowToPython": "toPandas", "runJob": "take or save"}


class Name(NamedTuple):
    text: str
    named_by: str


def names_of(actions: list[Action]) -> list[Name]:
    choices = [[name for name in _choices(action) if name] for action in actions]
    # One name for everything says nothing: go down to the next source, if that tells them apart.
    for skipped in range(3):
        names = [options[min(skipped, len(options) - 1)] for options in choices]
        if len({name.text for name, action in zip(names, actions, strict=True) if action.jobs}) > 1:
            return names
    return [options[0] for options in choices]


def call_site(action: Action) -> tuple[str, str | None]:
    """The action's verb, and the file and line that called it if Spark saw them."""
    texts = [query.description for query in action.queries[:1]]
    texts += [job.call_site for job in reversed(action.jobs)]
    sites = [site for text in texts if (site := _CALL_SITE.fullmatch(text or ""))]
    if not sites:
        return shortened(next(filter(None, texts), "job")), None
    site = next((site for site in sites if not _NOWHERE.fullmatch(site["file"])), None)
    verb = (site or sites[0])["verb"]
    verb = "query" if "$" in verb else _VERBS.get(verb, verb) if not site else verb
    return verb, site and f"{site['file']}:{site['line']}"


def shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def _choices(action: Action) -> list[Name | None]:
    groups = (job.group for job in reversed(action.jobs))
    group = next((g for g in groups if g and g.strip() and not _MACHINE_GROUP.fullmatch(g)), None)
    description = _description(action)
    verb, where = call_site(action)
    if where:
        last_resort = Name(shortened(f"{verb} at {where}"), "call site")
    elif subject := _subject(action):
        last_resort = Name(shortened(f"{verb}: {subject}"), "query")
    else:
        last_resort = Name(verb, "query" if action.queries else "call site")
    return [
        Name(shortened(group), "job group") if group else None,
        Name(shortened(description), "description") if description else None,
        last_resort,
    ]


def _description(action: Action) -> str | None:
    texts = [job.description for job in reversed(action.jobs)]
    texts[:0] = [query.description for query in action.queries[:1]]
    for text in texts:
        if text and text.startswith("Listing leaf files"):
            return "list files"
        if (
            text
            and text.strip()
            and not (_MACHINE_DESCRIPTION.match(text) or _CALL_SITE.fullmatch(text))
        ):
            return text
    return None


def _subject(action: Action) -> str | None:
    """What a query writes, or else the tables that it reads."""
    tables: dict[str, None] = {}
    for operator in (operator for query in action.queries for operator in query.operators):
        if target := re.search(r"InsertInto\w+ (\S+?),", operator.description):
            return _last_part(target[1])
        if "Scan" in operator.name:
            catalog = re.search(r" \w+(?:\.\w+)+$", operator.name)
            path = re.search(r"\[([^,\]]+)", operator.location or "")
            if catalog:
                tables[catalog[0].rpartition(".")[2]] = None
            elif path and not path[1].endswith("..."):
                tables[_last_part(path[1])] = None
    return ", ".join(tables) or None


def _last_part(path: str) -> str:
    return path.strip("`").rstrip("/").rpartition("/")[2].strip("`")
