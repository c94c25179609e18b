"""The steps of a plan, as its writer sees them: Spark runs one window or join as several nodes."""

from sparklog.plans.operators import Aggregate, Operator, Shuffle, column_ids

_NEED_SORTED_ROWS = ("window", "merge join", "sort aggregate", "python", "user code", "top rows")


def step_of(operator: Operator) -> Operator:
    """The operator for whose sake Spark added this shuffle, sort or first half; or else itself."""
    while (above := consumer_of(operator)) and _serves(operator, above):
        operator = above
    return operator


def consumer_of(operator: Operator) -> Operator | None:
    """The next operator that works on its rows."""
    above = (it for it in operator.ancestors() if it.kind != "wrapper" or it.name == "Union")
    return next(above, None)


def _serves(operator: Operator, above: Operator) -> bool:
    if isinstance(operator, Shuffle):
        return not operator.asked_by_user
    if operator.kind == "sort":
        is_local = ", false, " in operator.line[-20:]
        return is_local and above.kind in (*_NEED_SORTED_ROWS, "write")
    if isinstance(operator, Aggregate):
        final = step_of(above) if isinstance(above, Shuffle) else above
        if not isinstance(final, Aggregate):
            return False
        return operator.is_partial or column_ids(final.keys) == column_ids(operator.keys)
    return operator.kind == "broadcast" or "GroupLimit" in operator.name
