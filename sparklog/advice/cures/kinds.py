"""What to try for a kind of operator or action, when nothing shows a particular cause."""

from sparklog.advice.cures import UNKNOWN_PART, Cure

_FOR_ANY = Cure(
    "",
    "Can it get fewer rows, or do less for each?",
    "Filter or aggregate before it, and drop the columns that are not needed.",
)
_BY_KINDS = {
    ("aggregate", "object aggregate"): Cure(
        "",
        "Can it group by fewer or shorter keys, or get fewer rows?",
        "Group by ids and not by long texts, add other columns after it, and filter before it.",
    ),
    ("window", "sort", "top rows"): Cure(
        "",
        "Must all these rows and columns be sorted?",
        "Filter and select before it, give all windows one partitionBy and orderBy, and use "
        "groupBy where one row for each group will do.",
    ),
    ("hash join", "merge join", "nested loop", "cartesian"): Cure(
        "",
        "Can either side be filtered or aggregated before the join?",
        "Join on plain, short keys, and use a window where a table is joined to itself.",
    ),
    ("generate", "expand"): Cure(
        "",
        "Are all those rows needed?",
        "Filter or aggregate before making them, or work on the array in place.",
    ),
    ("python",): Cure(
        "",
        "Does all of this have to go through Python?",
        "Pass only the columns that it needs, and broadcast any large object that it uses.",
    ),
    ("scan",): Cure(
        "",
        "Are all these rows and columns needed?",
        "Select fewer columns, and filter on the stored values, so that Spark can skip data.",
    ),
    ("checkpoint",): Cure(
        "",
        "Is its result used more than once, or is its plan very long?",
        "If not, remove it. If so, select the columns first, or use localCheckpoint().",
    ),
    ("write",): Cure(
        "",
        "Is all of this output needed, in this form?",
        "Write fewer columns and fewer files, as Parquet with its default options.",
    ),
}


def cure_of_kind(kind: str | None) -> Cure:
    return next((it for kinds, it in _BY_KINDS.items() if kind in kinds), _FOR_ANY)


def guessed_cure(kind: str | None) -> Cure:
    """The kind's cure, saying that its gain is only assumed."""
    cure = cure_of_kind(kind)
    return cure._replace(then=f"{cure.then} {UNKNOWN_PART}")
