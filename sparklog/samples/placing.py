"""Gives each sample of a stage's JVM to an operator, and where it can, to one of its calls."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from sparklog.plans.expressions import Expression
from sparklog.plans.functions import FUNCTION_UNITS, function_calls, is_cheap
from sparklog.plans.operators import Aggregate, Join, Operator
from sparklog.samples.jvm import WARMING_UP, Doing, JvmSample, doing_of

_LEAST_SAMPLES = 25  # with fewer, an estimate is the better guess
_PASSING = ("scan", "memory scan", "conversion", "passing")  # generated code only reads their rows
_EXPRESSION_CLASS = re.compile(r"\.catalyst\.expressions\.([A-Z][A-Za-z]+)\.")

# Most classes are named after their function, as RegExpExtract is. These are not.
_OTHER_NAMES = {
    r"java\.util\.regex\.": " ".join(k for k, v in FUNCTION_UNITS.items() if v == "regex")
    + " split",
    r"Formatter\.parse": "gettimestamp unix_timestamp to_unix_timestamp",
    r"(?:Date|Timestamp)\w*Formatter\.format": "date_format from_unixtime",
    r"MessageDigest|DigestUtils|digestToHex": "md5 sha sha1 sha2",
    r"java\.util\.Formatter": "format_string printf",
    r"DecimalFormat": "format_number",
    r"javax\.crypto": "aesencrypt aesdecrypt aes_encrypt aes_decrypt",
    r"JacksonParser": "from_json",
    r"JacksonGenerator": "to_json",
    r"UnivocityParser": "from_csv",
    r"StaxXmlParser": "from_xml",
    r"java\.net\.URI": "parse_url",
    r"ZoneId|ZoneRules": "from_utc_timestamp to_utc_timestamp convert_timezone",
    r"BigDecimal\.setScale": "round bround",
    r"ScalaUDF|HiveSimpleUDF|HiveGenericUDF": "udf",
    r"HyperLogLog": "approx_count_distinct",
    r"QuantileSummaries": "percentile_approx approx_percentile",
}


class Placed(NamedTuple):
    operator: Operator | None  # None for work outside the plan, such as starting the task
    function: str | None
    call: Expression | None
    activity: str | None
    share: float  # of the stage's samples
    is_certain: bool  # no other operator fits
    stack: str


def placed_samples(
    samples: Sequence[JvmSample], estimates: Mapping[Operator, float]
) -> list[Placed]:
    """Empty if there are too few. `estimates` has the stage's operators, the last one first.

    A sample that fits several of them is divided by those estimates.
    """
    if sum(it.samples for it in samples) < _LEAST_SAMPLES:
        return []
    calls: dict[str, list[tuple[Operator, Expression]]] = defaultdict(list)
    for operator in estimates:
        for name, call in function_calls(operator.computed):
            if not is_cheap(name):
                calls[name].append((operator, call))
    # A thread that waits for another to load a class stands in the frame that first used it.
    loaders = {it.stack[:at].rpartition("\n")[0] for it in samples if (at := _loading(it)) > 0}
    loading_ms = sum(it.ms for it in samples if _loading(it) > 0)
    whole_ms = sum(it.ms for it in samples)
    found: list[Placed] = []
    for it in samples:
        doing = doing_of(it.stack)
        if it.stack in loaders and it.ms < 2 * loading_ms:
            doing = doing._replace(activity=WARMING_UP)
        found += _placed(it.stack, it.ms / whole_ms, doing, estimates, calls)
    return found


def _loading(sample: JvmSample) -> int:
    return sample.stack.find("<clinit>")


def _placed(
    stack: str,
    share: float,
    doing: Doing,
    estimates: Mapping[Operator, float],
    calls: Mapping[str, list[tuple[Operator, Expression]]],
) -> Iterator[Placed]:
    owners = [] if doing.activity == WARMING_UP else _owners(doing, list(estimates))
    inside = doing.inside[1:] if owners else ()
    guesses = [_functions_in(frame, tuple(calls)) for frame in reversed(inside)]
    candidates = (*guesses, _other_names("\n".join(inside)))
    named = (
        [(op, name, call) for name in names for op, call in calls.get(name, ()) if op in owners]
        for names in candidates
    )
    # An interpreted projection has no frame of its own, so it looks like the operator after it.
    elsewhere = (
        [
            (op, name, call)
            for name in names
            for op, call in calls.get(name, ())
            if op.kind == "project"
        ]
        for names, frame in zip(guesses, reversed(inside), strict=True)
        if _EXPRESSION_CLASS.search(frame)
    )
    by_call = next((it for it in chain(named, elsewhere) if it), [])
    fitting: Sequence[tuple[Operator, str | None, Expression | None]]
    fitting = by_call or [(it, _by_class(inside), None) for it in owners]
    if not fitting:
        yield Placed(None, None, None, doing.activity, share, True, stack)
    is_certain = len({it[0] for it in fitting}) == 1
    weights = [1 if call else estimates[operator] + 1e-9 for operator, _, call in fitting]
    for (operator, name, call), weight in zip(fitting, weights, strict=True):
        part = share * weight / sum(weights)
        yield Placed(operator, name, call, doing.activity, part, is_certain, stack)


def _by_class(frames: Sequence[str]) -> str | None:
    """For a call that the plan does not show, such as one on the result of an aggregate."""
    classes = (it[1] for frame in frames if (it := _EXPRESSION_CLASS.search(frame)))
    names = (re.sub(r"(?<=[a-z])(?=[A-Z])", "_", it).lower() for it in classes)
    return next((it for it in names if it in FUNCTION_UNITS and not is_cheap(it)), None)


@lru_cache(maxsize=4096)
def _other_names(frames: str) -> list[str]:
    found = (names for sign, names in _OTHER_NAMES.items() if re.search(sign, frames))
    return " ".join(found).split()


@lru_cache(maxsize=16_384)
def _functions_in(frame: str, names: tuple[str, ...]) -> list[str]:
    """Those whose words are all in the frame's class and method. The longest name wins."""
    if not frame.startswith("org.apache.spark."):
        return []
    own = "".join(frame.split(".")[-2:])
    text, words = own.lower(), {it.lower() for it in re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*", own)}
    fitting = [
        name
        for name in names
        if all(it in words or (len(it) > 3 and it in text) for it in name.split("_"))
    ]
    return [max(fitting, key=len)] if fitting else []


def _owners(doing: Doing, operators: list[Operator]) -> list[Operator]:
    def fits(operator: Operator) -> bool:
        match doing.owner:
            case "generated":
                only_passes = doing.activity and operator.kind in _PASSING
                return _pipeline_of(operator) == doing.pipeline and not only_passes
            case "aggregate":
                return isinstance(operator, Aggregate)
            case "join":
                return isinstance(operator, Join)
            case "cache":
                return operator.has_trait("cache")
            case "shuffle write" | "shuffle read":
                is_write = operator is operators[0]
                return operator.kind == "shuffle" and is_write == (doing.owner == "shuffle write")
        return operator.kind == doing.owner

    found = list(filter(fits, operators))
    return [it for it in found if _pipeline_of(it) == doing.pipeline] or found


@lru_cache(maxsize=4096)
def _pipeline_of(operator: Operator) -> int | None:
    for above in operator.ancestors():
        if above.has_trait("pipeline"):
            number = re.search(r"\((\d{1,9})\)", above.name)
            return int(number[1]) if number else None
        if above.kind == "wrapper":
            break
    return None
