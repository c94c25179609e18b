"""Cures for Spark's costly functions, the costliest first."""

from sparklog.advice.cures import Cure
from sparklog.plans.functions import FUNCTION_UNITS

REGEX = [it for it in FUNCTION_UNITS if it.startswith("regexp") or "like" in it]

# By the names of the functions in a plan.
CURES = {
    "xpath": Cure(
        "Each xpath call parses the whole document.",
        "Can the document be parsed once?",
        "Use from_xml (Spark 4), or regexp_extract for one simple field.",
        0.2,
    ),
    "levenshtein": Cure(
        "Its cost is the product of the two lengths.",
        "Do only small distances matter?",
        "If so, give it a threshold (Spark 3.5), and first drop pairs whose lengths differ by "
        "more.",
        0.3,
    ),
    "reflect java_method try_reflect": Cure(
        "It calls Java by reflection, outside generated code.",
        "Is there a built-in function for it?",
        "If so, use that.",
    ),
    "udf": Cure(
        "A UDF gets each value as a JVM object, and Spark cannot optimize it.",
        "Can built-in functions do it?",
        "If not, move its set-up out of the call.",
    ),
    "from_json to_json from_csv to_csv from_xml to_xml parse_json parsejson": Cure(
        "It parses or prints a whole document for each row.",
        "Is all of it needed, for every row?",
        "Filter first, name only the fields that you use, and keep structs as structs.",
    ),
    "aes_encrypt aes_decrypt aesencrypt aesdecrypt": Cure(
        "It sets up a cipher for each row.",
        "Do the values repeat?",
        "If so, apply it to the distinct values, or after the aggregate.",
    ),
    " ".join(REGEX): Cure(
        "A regular expression costs many times as much as a search for plain text.",
        "Can a plain function do it?",
        "Use contains(), startswith(), substring_index() or translate(), or filter with one first.",
    ),
    "array_distinct array_union array_intersect array_except arrays_overlap": Cure(
        "For structs, arrays and binary values it compares every pair of elements.",
        "Are the arrays long, and of such elements?",
        "If so, compare plain keys, or explode them and use distinct() or a join.",
    ),
    "collect_list collect_set": Cure(
        "It keeps every value of a group in memory, and shuffles them all.",
        "Is only their number, or one of them, needed?",
        "If so, use count(), count_distinct(), min_by() or max_by().",
    ),
    "array_sort sort_array": Cure(
        "It sorts an array for each row, and a comparator is called for each pair that it tries.",
        "Is only the least or the largest needed?",
        "If so, use array_min() or array_max(). Otherwise sort plain values, with no comparator.",
    ),
    "md5 sha sha1 sha2": Cure(
        "A cryptographic hash is slow, and gives a long text.",
        "Is it only a key or a check for changes?",
        "If so, use xxhash64() on the columns themselves.",
        0.2,
    ),
    "gettimestamp unix_timestamp to_unix_timestamp date_format from_unixtime": Cure(
        "It converts a date to or from text for each row.",
        "Can the value stay a date?",
        "If so, use date_trunc(), year() or hour(). Parse text once, and with one format.",
        0.3,
    ),
    "from_utc_timestamp to_utc_timestamp convert_timezone": Cure(
        "It looks a time zone up for each row.",
        "Is it done more than once for a row?",
        "If so, convert once, and derive the other columns from that.",
    ),
    "format_string format_number printf": Cure(
        "It parses its format for each row.",
        "Can concat(), lpad() or round() do it?",
        "If so, use those, or format only the final result.",
        0.3,
    ),
    "parse_url": Cure(
        "It parses the whole URL in each call.",
        "Do the URLs have one shape?",
        "If so, use substring_index() or split().",
    ),
    "transform filter exists forall aggregate reduce zip_with map_filter transform_values": Cure(
        "It calls its lambda for each element.",
        "Is there an array function for it?",
        "Try array_contains(), array_max() or array_remove(), and keep constant work outside it.",
    ),
    "array_contains array_position": Cure(
        "It searches its array from the start for each row.",
        "Are the arrays long?",
        "If so, keep their elements as rows, and join on them.",
    ),
    "split sentences str_to_map": Cure(
        "It builds all the parts of each text, with a regular expression.",
        "Is only one part needed?",
        "If so, use substring_index() or split_part().",
    ),
}
