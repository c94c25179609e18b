"""What an operator's own expressions and options show of why it is costly."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sparklog.advice.cures import UNKNOWN_PART, Cure, activities
from sparklog.advice.cures.functions import CURES, REGEX
from sparklog.advice.cures.joins import cure_of_pairs
from sparklog.advice.facts.queries import Work
from sparklog.plans.expressions import Call, Expression, Operation, without_ids
from sparklog.plans.functions import function_calls, has_costly_call
from sparklog.plans.operators import Aggregate, Expand, Join, Python, Window

_MANY_CALLS = 4
_MANY_BRANCHES = 30
_WIDE_FRAME = 50
_LONG_MAP = re.compile(r"keys: \[[^\]]{100}")
_NESTED_CASES = re.compile(r"(?:CASE WHEN \(*){4}")
_SLOW_ROW_MS = 0.02
_LARGE_SHARE = 0.4
_MANY_SEARCHES = 10
_FAR_MORE = 3
_LOOPS = (
    "transform",
    "filter",
    "exists",
    "forall",
    "aggregate",
    "reduce",
    "zip_with",
    "map_filter",
)
_SEARCHES = (*_LOOPS, "array_contains", "array_position", "slice", "concat", "array_union")
_ONE_CALL_FOR_ALL = {
    **dict.fromkeys(
        ("from_json", "from_csv", "from_xml", "xpath", "parse_url", "split"),
        "If so, parse it once into a struct or an array, and take the fields from that.",
    ),
    **dict.fromkeys(
        ("percentile_approx", "approx_percentile", "percentile"),
        "If so, give it the list of percentages, and take each from the array that it returns.",
    ),
}
_TAKE_WHOLE_ARRAYS = (
    *("array_contains", "array_position", "array_except", "array_intersect", "arrays_overlap"),
)
_BACKTRACKS = re.compile(r"[+*]\??\)[+*{]|^\(?\.[*+]|(?:\.[*+].*){2}")


class Costly(NamedTuple):
    expression: Expression | None  # None for the operator as a whole
    cure: Cure
    is_inlined: bool = False  # its time is spread over its whole pipeline's generated code


_Calls = list[tuple[str, Expression]]


def costly_parts(work: Work[Any]) -> Iterator[Costly]:
    """The likeliest cause first."""
    calls = function_calls(work.operator.computed)
    if isinstance(work.operator, Aggregate):
        calls += function_calls(work.operator.results)
    for check in _CHECKS:
        yield from check(work, calls)


def _frames(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    for function in work.operator.functions.parts if isinstance(work.operator, Window) else ():
        for frame in function.calls("specifiedwindowframe"):
            ends = [it.text for it in frame.parts[1:]]
            is_offset = function.calls("lag", "lead")
            if len(ends) != 2 or is_offset:
                continue
            from_start, to_end = ends[0].startswith("unbounded"), ends[1].startswith("unbounded")
            width = sum(int(it[:12]) for end in ends for it in re.findall(r"\d+", end)[:1])
            if to_end and not from_start:
                why = "With a frame that ends at the partition's end, Spark goes over all the "
                then = "Reverse the window's order, and use a frame from unboundedPreceding to "
                cure = Cure(f"{why}later rows again for each row.", None, f"{then}currentRow.", 0.1)
                yield Costly(function, cure)
            elif not to_end and function.calls("collect_list", "collect_set"):
                why = "Each row gets its own copy of all the values in its frame."
                then = "If not, use a running count, sum or last(), or mark first occurrences."
                yield Costly(function, Cure(why, "Is the whole list needed?", then, 0.2))
            elif not from_start and (width >= _WIDE_FRAME or "Range" in frame.parts[0].text):
                why = "Spark goes over a sliding frame's rows again for each row."
                then = "If so, subtract two running totals. Or aggregate by period first."
                yield Costly(function, Cure(why, "Is it a sum, count or mean?", then, 0.2))


def _nested_loops(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    for name, call in calls:
        bodies = [it for it in call.parts if isinstance(it, Call) and it.name == "lambdafunction"]
        if name in _LOOPS and any(it.calls(*_SEARCHES) for it in bodies):
            why = "It goes over an array again for each element, so its cost is quadratic."
            then = (
                "Work out what is the same for each element in a column of its own. Otherwise sort "
                "the array once, or explode and group."
            )
            yield Costly(call, Cure(why, "Can one pass do?", then, 0.2), True)
        elif name in _LOOPS and any(map(has_costly_call, bodies)):
            why = "It calls a costly function for each element."
            then = "If so, call that once, before the text is split or after the array is joined."
            yield Costly(call, Cure(why, "Can it work on the whole value?", then, 0.3))
        elif name == "array_sort" and any(map(has_costly_call, bodies)):
            why = "Its comparator works out both keys again for each pair that it tries."
            then = "If so, put the key first in a struct, with transform(), and use sort_array()."
            yield Costly(call, Cure(why, "Can each key be worked out once?", then, 0.2))


def _long_lookups(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    then = "If so, put the pairs in a small DataFrame, and use a broadcast join."
    for it in () if work.kind == "expand" else work.operator.computed.parts:
        branches = it.text.count(" WHEN ")
        is_tree = it.text.count("CASE WHEN") > max(branches / 2, _MANY_BRANCHES)
        if _NESTED_CASES.search(it.text[:2000]) or (is_tree and "THEN (CASE WHEN" in it.text):
            why = "Each step uses the last one more than once, so the expression doubles each time."
            step = "If so, use the last result once in each step, or give each a column of its own."
            yield Costly(it, Cure(why, "Was it built in a loop?", step, 0.2), True)
        elif branches >= _MANY_BRANCHES:
            why = f"Each row is tested against up to {branches} branches, one after another."
            yield Costly(it, Cure(why, "Do they look a value up?", then, 0.2), True)
        elif _LONG_MAP.search(it.text):
            why = "A look-up in a map can go through its keys one by one."
            yield Costly(it, Cure(why, "Is the map a large constant?", then, 0.2), True)
    for name, call in calls:
        arrays = call.parts if name in _TAKE_WHOLE_ARRAYS else ()
        if any(
            it.text.startswith("[") and len(it.text) > 100 and not it.columns() for it in arrays
        ):
            why = "It goes over a constant array again for each row."
            then = "If so, use isin(), or a broadcast join."
            yield Costly(call, Cure(why, "Is the array long?", then, 0.2), True)


def _patterns(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    matching = [call for name, call in calls if name in REGEX and len(call.parts) > 1]
    for call in matching:
        pattern = call.parts[1]
        is_like = isinstance(call, Operation) and call.symbol == "LIKE"
        if pattern.columns():
            yield Costly(call, activities.CURES["compiling a regular expression"])
        elif not is_like and _BACKTRACKS.search(call.line[pattern.start : call.stop][:500]):
            why = "A leading .* or nested repeats make a pattern try very many ways to match."
            then = "Drop a leading .*, anchor it, and use exact classes such as [^,]* in its place."
            yield Costly(call, Cure(why, "Can the pattern be tighter?", then, 0.2))
    if len(matching) >= _MANY_CALLS:
        why = f"Each row goes through {len(matching)} regular expressions."
        then = "Join them with |, or use translate(), replace() or contains() for plain text."
        yield Costly(matching[0], Cure(why, "Can they be fewer?", then, 0.3))
    searches = [call for name, call in calls if name in ("contains", "startswith", "endswith")]
    if len(searches) >= _MANY_SEARCHES:
        why = f"Each row is searched {len(searches)} times, once for each term."
        then = "If so, split the text once, and use arrays_overlap(), or explode it and join."
        yield Costly(searches[0], Cure(why, "Are the terms whole words?", then, 0.3))


def _pairs(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    """Spark does not count the pairs that fail a join's condition, so only time shows them."""
    if isinstance(work.operator, Join) and (cure := cure_of_pairs(work)):
        in_jvm_ms = work.stage.cause_share("cpu") * work.stage.task_ms
        if in_jvm_ms >= _FAR_MORE * sum(it.usual_ms for it in work.stage.work) > 0:
            yield Costly(work.operator.condition, cure, True)


def _repeats(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    repeating = [(name, call) for name, call in calls if name in _ONE_CALL_FOR_ALL]
    inputs = Counter((name, without_ids(_input_of(call))) for name, call in repeating)
    for (name, text), times in inputs.most_common(1):
        if times >= _MANY_CALLS - 1:
            why, then = (
                f"{name} is called {times} times on the same value.",
                _ONE_CALL_FOR_ALL[name],
            )
            call = next(it for _, it in repeating if without_ids(_input_of(it)) == text)
            yield Costly(call, Cure(why, "Can one call give all the results?", then, 1.5 / times))


def _input_of(call: Expression) -> str:
    return ",".join(it.text for it in call.columns())


def _accuracy(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    for name, call in calls:
        numbers = [it.text for it in call.parts[1:] if re.fullmatch(r"[\d.]+(?:E-?\d+)?", it.text)]
        values = [float(it) for it in numbers if it.count(".") < 2 and it != "."]
        is_fine = name == "approx_count_distinct" and any(0 < it < 0.02 for it in values)
        if is_fine or ("approx" in name and "percentile" in name and max(values or [0]) > 10_000):
            why = "The sketch is asked to be so accurate that it is very large for each group."
            then = "If not, use the default accuracy, or the exact function."
            yield Costly(call, Cure(why, "Is that accuracy needed?", then, 0.2))


def _wide_types(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    """A column's type shows only in the operator that made it."""
    makers = " ".join(it.operator.line[:4000] for it in work.and_before()[:20])
    if any(int(digits) > 18 for digits in re.findall(r"(?i)decimal\w*\((\d\d),", makers)):
        for it in work.operator.computed.parts:
            if it.symbols() & {"*", "/"}:
                yield Costly(it, activities.CURES["decimal arithmetic"])
    if work.kind in ("sort", "aggregate") and re.search(r"(?i)collate.{0,200}UNICODE", makers):
        yield Costly(None, activities.CURES["comparing text by collation"])


def _functions(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    calls = [(name, call) for name, call in calls if not _takes_a_date(work, name, call)]
    for names, cure in CURES.items():
        yield from (Costly(call, cure) for name, call in calls if name in names.split())


def _takes_a_date(work: Work[Any], name: str, call: Expression) -> bool:
    """Spark prints unix_timestamp's default format even for a date, which it need not parse."""
    if not name.endswith("unix_timestamp") or "yyyy-MM-dd HH:mm:ss," not in call.text:
        return False
    schemas = " ".join(it.operator.metadata.get("ReadSchema", "") for it in work.and_before())
    return not any(f"{it.name}:string" in schemas for it in call.columns())


def _files(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    if work.table and work.table.format == "xml":
        yield Costly(None, activities.CURES["parsing or printing XML"])
    if work.kind != "write":
        return
    if work.table and work.table.format in ("csv", "json", "xml") and _is_read_back(work):
        yield Costly(None, activities.CURES[f"parsing or printing {work.table.format.upper()}"])
    settings = (f"{k}={v}" for k, v in work.stage.settings.items() if not k.startswith("spark.io."))
    text = " ".join([work.operator.line[:2000], *settings]).lower()
    signs = {
        "compressing with bzip2": r"(?:compression|codec)=\S*bzip2",
        "compressing with gzip": r"(?:compression|codec)=\S*(?:gzip|zlib|deflate)",
        "compressing with zstd": r"(?<!eventlog)\.zstd\.level=(?:[89]|\d\d)",
        "opening files": r"maxrecordsperfile=\d{1,4}\b",
    }
    yield from (Costly(None, activities.CURES[k]) for k, v in signs.items() if re.search(v, text))
    if tiny := re.search(r"(parquet\.(?:block|page)\.size|orc\.stripe\.size)=(\d{1,4})\b", text):
        why = f"{tiny[1]} counts in bytes, and is only {tiny[2]}."
        yield Costly(None, Cure(why, None, f"Remove the option {tiny[1]}.", 0.3, (tiny[1],)))


def _is_read_back(write: Work[Any]) -> bool:
    later = (it for it in write.stage.run.planned_queries if it.from_ms >= write.query.to_ms)
    paths = {table.path for query in later for _, table in query.tables("read")}
    return bool(write.table and write.table.path and write.table.path in paths)


def _vectorised(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    """With a profile, the function's own lines say more."""
    operator, stage = work.operator, work.stage
    if not isinstance(operator, Python) or operator.is_row_by_row or stage.run.has_profile:
        return
    python_ms, rows = stage.cause_share("python") * stage.task_ms, work.rows_in or work.rows_out
    if python_ms > _SLOW_ROW_MS * rows > 0:
        name = operator.function_name or "its function"
        why = f"Work on whole columns takes far less, so {name} probably goes row by row."
        then = (
            "If so, use column operations, and do its set-up once. sparklog run shows which of "
            "its lines takes the time."
        )
        yield Costly(None, Cure(why, "Does it loop, or call apply() or iterrows()?", then))
    elif stage.cause_share("python") * stage.wall_ms >= _LARGE_SHARE * stage.run.duration_ms:
        why = "That function has much of the run's time, and the log cannot see inside it."
        then = f"sparklog run shows which of its lines takes the time. {UNKNOWN_PART}"
        yield Costly(None, Cure(why, "Is all that it does needed, for every row or group?", then))


def _operators(work: Work[Any], calls: _Calls) -> Iterator[Costly]:
    operator = work.operator
    if work.kind in ("generate", "expand") and work.rows_out >= 8 * work.rows_in > 0:
        why = f"It makes {work.rows_out / work.rows_in:,.0f} rows of each."
        then = "If not, filter or aggregate before it."
        if isinstance(operator, Expand) and operator.is_for_time_windows:
            then = "Aggregate by the slide first, and then add up the few results for each window."
            yield Costly(None, Cure(why, "Are they sums, counts or extremes?", then, 0.2), True)
        elif work.kind == "expand":
            then = "If not, name the ones you need with GROUPING SETS, or aggregate before it."
        yield Costly(None, Cure(why, "Are all of them needed?", then), True)
    elif isinstance(operator, Aggregate) and operator.kind == "sort aggregate":
        why = "An aggregate of text or structs, such as first() or max(), must sort its rows."
        then = "If so, add it to the keys, or join it on after the aggregate."
        yield Costly(None, Cure(why, "Is that column the same throughout a group?", then))
    elif isinstance(operator, Aggregate) and len(operator.functions.parts) >= 100:
        why = f"It works out {len(operator.functions.parts)} aggregates for each row."
        then = "If so, group by that column too, and pivot the small result."
        yield Costly(None, Cure(why, "Do they differ only in one column's value?", then, 0.3))


_CHECKS: tuple[Callable[[Work[Any], _Calls], Iterator[Costly]], ...] = (
    *(_frames, _nested_loops, _long_lookups, _repeats, _patterns, _pairs, _accuracy, _files),
    *(_functions, _wide_types, _vectorised, _operators),
)
