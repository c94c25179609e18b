"""Cures for a line of Python, by the library functions in its stack."""

import re

from sparklog.advice.cures import Cure
from sparklog.samples.stacks import Stack

_SAME_EACH_TIME = "Is the result the same each time?"
_ONCE = "If so, make it once, before the loop or for each partition, and use it again."

# The first pattern that fits a function is taken.
_CURES = {
    r"^operator\.in$": Cure(
        "The test with `in` searches a list or a text from its start each time.",
        "Is it a long list?",
        "If so, make it a set, once, and test against that.",
        0.05,
    ),
    r"\.(?:index|count|remove)$(?<!dataframe\.count)(?<!rdd\.count)": Cure(
        "index(), count() and remove() search a list from its start each time.",
        "Is it a long list?",
        "If so, build a dict or a Counter once, and look the value up there.",
        0.1,
    ),
    r"^re\._compiler\.|^sre_compile\.": Cure(
        "It compiles a regular expression each time. Python keeps only the last 512.",
        "Do the patterns repeat?",
        "If so, compile them once and keep them, or join them into one pattern.",
        0.1,
    ),
    r"^re\.|\.(?:findall|fullmatch|finditer)$": Cure(
        "The time goes to matching a regular expression.",
        "Can the pattern be simpler?",
        "Avoid nested repeats and a leading .*, and test with `in` or startswith() first.",
    ),
    r"^pandas\..*\.(?:iterrows|itertuples|apply|applymap|map|transform)$": Cure(
        "pandas calls Python once for each row or group here.",
        "Can it work on whole columns?",
        "If so, use column arithmetic, where(), merge() or a built-in groupby aggregate.",
        0.1,
    ),
    r"^pandas\..*\.(?:concat|_?append|__setitem__|insert)$": Cure(
        "pandas copies data for each concat() or assignment.",
        "Is this in a loop?",
        "If so, gather the pieces in a list, and build the DataFrame once.",
        0.2,
    ),
    r"^pandas\.core\.(?:indexing\.|frame\.__getitem__|(?:ops|arraylike).*(?:eq|cmp))": Cure(
        "Each look-up or comparison in pandas has a fixed cost, or scans a whole column.",
        "Is this in a loop?",
        "If so, use one merge() or groupby(), or look the values up in a dict.",
        0.2,
    ),
    r"^dateutil\.|strptime|^pandas\..*to_datetime": Cure(
        "Python parses dates slowly, most of all when it must guess their format.",
        "Is the format fixed?",
        "If so, use Spark's to_timestamp, or give pandas.to_datetime a whole column and a format.",
        0.2,
    ),
    r"strftime$": Cure(
        "It prints each date as text.",
        "Is only a part of the date needed?",
        "If so, use its fields, such as dt.hour and dt.dayofweek.",
        0.2,
    ),
    r"^(?:numpy|scipy)\.linalg\.": Cure(
        "Dense linear algebra can take time by the cube of a matrix's size.",
        "Is the matrix sparse, or is only a part of the result needed?",
        "If so, use scipy.sparse.linalg, or ask for less, as with full_matrices=False.",
    ),
    r"^ast\.literal_eval$": Cure(
        "It runs Python's own parser on each value.",
        "Are the values JSON?",
        "If so, use json.loads, or Spark's from_json.",
        0.2,
    ),
    r"^inspect\.": Cure(
        "It looks up the source of every frame in the stack.",
        "Is only the caller's name needed?",
        "If so, use sys._getframe, or leave it to the logging module.",
        0.1,
    ),
    r"^gc\.collect$": Cure(
        "A full garbage collection walks every object of the process.",
        "Does memory run out without it?",
        "If not, remove the call.",
        0.1,
    ),
    r"^copy\.deepcopy": Cure(
        "deepcopy() copies the whole object each time.",
        "Is the copy changed at all, or only at its top?",
        "If not, share the object, or make a shallow copy.",
        0.1,
    ),
    r"sleep$|^(?:requests|urllib3?|httpx?|socket|ssl|botocore|boto3|psycopg2?|pymysql"
    r"|redis)\.": Cure(
        "It waits, and does not compute.",
        "Can these calls be fewer, or run side by side?",
        "Send many items in one call, keep the connection, reuse earlier answers, and poll less.",
    ),
    r"^subprocess\.|^os\.(?:system|popen)$": Cure(
        "It starts another process each time.",
        "Can one process do all the items?",
        "If so, start it once for each partition, or use a library.",
        0.2,
    ),
    r"^(?:json|pickle|joblib|yaml|csv|sqlite3|importlib)\..*(?:load|connect|import_module|_gcd)"
    r"|^(?:open|pickle\.loads?|sqlite3\.connect|compile|eval|exec)$|^pandas\.io\.": Cure(
        "It opens, loads or parses something each time.", _SAME_EACH_TIME, _ONCE, 0.2
    ),
    r"^logging\.|^print$|^traceback\.|\.to_string$": Cure(
        "It builds or writes a message each time.",
        "Is every message needed?",
        "If not, log a summary, or only at a level that is turned off.",
        0.1,
    ),
    r"^pyspark\..*\.(?:createDataFrame|parallelize)$": Cure(
        "PySpark checks and converts each row in Python, on the driver.",
        "Can the data reach Spark in columns?",
        "Pass a pandas DataFrame with Arrow on, or write a file and read it. Give a schema, too.",
        0.2,
    ),
    r"^pyspark\..*\.(?:isin|lit|array|create_map|when|col)$": Cure(
        "Each value becomes a literal through a call of its own into the JVM.",
        "Is it a long list of values?",
        "If so, put them in a DataFrame, and join with it.",
        0.1,
    ),
    r"^pyspark\..*\.(?:withColumn|withColumnRenamed|union|unionAll|unionByName|drop)$": Cure(
        "Spark analyses the whole plan again for each of these calls.",
        "Is this in a loop?",
        "If so, make one call: select(), withColumns() or toDF(), or one read of all the inputs.",
        0.1,
    ),
    r"^pyspark\..*\.(?:collect|toPandas|toLocalIterator|__iter__)$": Cure(
        "The driver turns each row into Python objects.",
        "Does the driver need every row?",
        "If not, aggregate or write them in Spark. If so, use toPandas() with Arrow on.",
    ),
    r"^(?!pyspark|py4j|pandas|numpy).*\.(?:__init__|freeze)$": Cure(
        "It builds an object of a library each time.",
        "Can one object, or one call on whole columns, serve all the rows?",
        "If so, take it out of the loop.",
        0.2,
    ),
}


def cure_for(stack: Stack) -> Cure | None:
    """What the line itself called comes before what called the line, as pandas' apply does."""
    for functions in (stack.callees, stack.through[-1:]):
        for pattern, cure in _CURES.items():
            if any(re.search(pattern, it) for it in functions[: 1 if "pandas" in pattern else 4]):
                return cure
    return None
