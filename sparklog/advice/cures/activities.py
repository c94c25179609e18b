"""Cures for what the JVM was doing, by the names that sparklog.samples.jvm gives."""

from sparklog.advice.cures import Cure

_NEEDS_SMALL = "Do the files have to be this small?"
_QUICK_CODEC = "If not, use snappy, lz4 or zstd at its default level."
_CODECS = ("compression", "spark.sql.parquet.compression.codec")

CURES = {
    "compressing with bzip2": Cure(
        "bzip2 is the slowest codec.", "Does a reader need bzip2?", _QUICK_CODEC, 0.15, _CODECS
    ),
    "compressing with gzip": Cure(
        "gzip compresses slowly.", "Does a reader need gzip?", _QUICK_CODEC, 0.3, _CODECS
    ),
    "compressing with zstd": Cure(
        "zstd is slow at high levels.", _NEEDS_SMALL, "If not, set its level to 3 or less.", 0.3
    ),
    "decompressing bzip2": Cure(
        "bzip2 is the slowest codec to read.",
        "Is this input read more than once?",
        "If so, store it as Parquet, or with zstd.",
        0.2,
    ),
    "waiting on a socket": Cure(
        "Its tasks wait for a database, a store or a service.",
        "Can it ask for more at a time?",
        "For JDBC, raise fetchsize or batchsize. In your own code, batch the calls.",
    ),
    "sleeping": Cure("Its tasks sleep.", "Is the wait needed?", "If not, remove it."),
    "waiting for a lock": Cure(
        "Its tasks wait for each other.",
        "Do they share one object, such as a client or a formatter?",
        "If so, give each task its own.",
    ),
    "compiling a regular expression": Cure(
        "The pattern is compiled again for each row, as it is when it comes from a column.",
        "Are there only a few patterns?",
        "If so, write them as literals, or use contains() or startswith().",
        0.2,
    ),
    "throwing exceptions": Cure(
        "Many values fail to parse, and each failure throws an exception inside Spark.",
        "Can you tell the format from the value first?",
        "If so, choose the one parser that fits with when(), in place of trying each in turn.",
        0.2,
    ),
    "parsing or printing dates": Cure(
        "Dates are converted to or from text, and each format that is tried costs time.",
        "Can they stay dates, or have one fixed format?",
        "Give the reader a timestampFormat, and use date_trunc() in place of text.",
    ),
    **{
        f"parsing or printing {name}": Cure(
            f"{name} is slow to write and to read, and must be parsed whole.",
            f"Does this data have to be {name}?",
            "If only Spark reads it, or reads it more than once, store it as Parquet.",
            0.3,
        )
        for name in ("XML", "JSON", "CSV")
    },
    "decimal arithmetic": Cure(
        "Decimals of over 18 digits are objects, and many times slower than numbers.",
        "Are that many digits needed?",
        "If not, cast to a decimal whose results fit in 18 digits, to whole cents, or to double.",
        0.3,
    ),
    "comparing text by collation": Cure(
        "An ICU collation is slow to compare and to hash.",
        "Is it enough to ignore case?",
        "If so, use UTF8_LCASE, or apply lower() once and compare plain text.",
        0.3,
    ),
    "serializing objects": Cure(
        "Objects are serialized or measured one by one.",
        "Can this work on DataFrame columns?",
        "If so, stay with those. Otherwise use Kryo, and send fewer and smaller objects.",
    ),
    "opening files": Cure(
        "Its tasks open very many files.",
        "Can the files be fewer and larger?",
        "Partition by a coarser column, and raise or unset maxRecordsPerFile.",
        0.2,
        ("maxRecordsPerFile", "spark.sql.files.maxRecordsPerFile"),
    ),
    "building a cache": Cure(
        "To fill a cache, Spark encodes every column of every row.",
        "Is all of it read again, and slow to compute?",
        "If not, remove the cache, or select the columns and rows that you need before it.",
    ),
    "encrypting": Cure(
        "Data is encrypted.", "Does all of it need to be?", "If not, encrypt less of it."
    ),
}
