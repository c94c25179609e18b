"""Spark's functions, by the kind of work that they do."""

from sparklog.plans.expressions import Call, Expression, Operation

# The unit of cost of each function, by its name in a plan. It is None if the operator's own cost
# covers it.
# Any other function is `unknown`, which is how a Scala, Java or Hive UDF appears.
_FUNCTIONS = {
    None: "isnotnull isnull knownnotnull knownfloatingpointnormalized normalizenanandzero "
    "unscaledvalue makedecimal promote_precision checkoverflow decimaltype decimal "
    "varchar char dynamicpruningexpression assertnotnull lambdafunction some list "
    "explode posexplode inline explode_outer posexplode_outer inline_outer stack "
    "existencejoin knownnullable",
    "call": "cast ansi_cast try_cast coalesce if nanvl isnan abs greatest least pmod floor "
    "ceil sqrt radians degrees signum rand shiftleft shiftright shiftrightunsigned "
    "year quarter month day dayofmonth dayofweek dayofyear weekday date_add date_sub "
    "datediff size length hash murmur3hash xxhash64 startswith endswith struct "
    "named_struct array map element_at atleastnnonnulls monotonically_increasing_id "
    "spark_partition_id input_file_name precisetimestampconversion staticinvoke "
    "static_invoke invoke",
    "math": "round bround pow power exp ln log log2 log10 log1p sin cos tan asin acos atan "
    "atan2 sinh cosh tanh cbrt hypot randn weekofyear hour minute second add_months "
    "last_day months_between trunc date_trunc make_date might_contain",
    "text": "substring substr left right concat concat_ws contains upper lower initcap trim "
    "ltrim rtrim btrim lpad rpad replace translate reverse repeat instr locate "
    "substring_index overlay encode decode base64 unbase64 hex unhex conv soundex "
    "crc32 uuid split_part stringsplitsql array_contains array_join array_max "
    "array_min slice sequence map_keys map_values",
    "date text": "date_format from_unixtime unix_timestamp to_unix_timestamp to_date to_timestamp "
    "gettimestamp from_utc_timestamp to_utc_timestamp format_string format_number "
    "printf",
    "collection": "split transform filter exists forall aggregate reduce zip_with map_filter "
    "transform_keys transform_values array_sort sort_array array_distinct array_union "
    "array_intersect array_except arrays_zip arrays_overlap flatten map_concat "
    "str_to_map map_from_entries map_from_arrays mapobjects",
    "hash": "md5 sha sha1 sha2 aes_encrypt aes_decrypt aesencrypt aesdecrypt",
    "regex": "like ilike rlike likeall likeany regexp regexp_like regexp_replace "
    "regexp_extract regexp_extract_all regexp_count regexp_instr regexp_substr "
    "levenshtein parse_url",
    "parser": "get_json_object json_tuple from_json to_json parse_json parsejson from_csv "
    "to_csv from_xml to_xml xpath xpath_string from_avro to_avro from_protobuf "
    "to_protobuf structstojsonevaluator jsontostructsevaluator parseurlevaluator",
}
FUNCTION_UNITS = {name: unit for unit, names in _FUNCTIONS.items() for name in names.split()}
_EVALUATORS = {
    "xpath": "xpath",
    "structstojson": "to_json",
    "jsontostructs": "from_json",
    "parseurl": "parse_url",
}


def function_of(expression: Expression) -> str | None:
    """The name of what it calls, such as `md5` or `rlike`.

    Spark runs some functions through a class, such as XPathStringEvaluator, and prints only that.
    """
    if isinstance(expression, Operation):
        return expression.symbol.lower() if expression.symbol.endswith("LIKE") else None
    if not isinstance(expression, Call) or expression.name.endswith("$"):
        return None
    return function_named(expression.function)


def function_named(name: str) -> str:
    return next((it for start, it in _EVALUATORS.items() if name.startswith(start)), name)


def function_calls(expression: Expression) -> list[tuple[str, Expression]]:
    """All those in it, each with its function's name."""
    return [(name, it) for it in expression.walk() if (name := function_of(it))]


def is_cheap(function: str) -> bool:
    return FUNCTION_UNITS.get(function, "unknown") in (None, "call")


def has_costly_call(expression: Expression) -> bool:
    return any(not is_cheap(name) for name, _ in function_calls(expression))


def is_random(function: str) -> bool:
    """It gives another value each time, so Spark moves no filter past it."""
    return function in ("rand", "randn", "uuid", "shuffle", "monotonically_increasing_id")
