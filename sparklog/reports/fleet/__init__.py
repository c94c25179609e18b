"""What is said about all runs together. Each module gives a query, and the words for its rows."""

from typing import Any

from sparklog.config import Prices

Row = dict[str, Any]

NO_PRICES = (
    "For money, give --core-hour and --gib-hour, or set core_hour and gib_hour in sparklog.toml."
)


def priced(prices: Prices, prefix: str = "") -> str:
    """SQL for the price of a row's hours. It is NULL without prices."""
    if not prices.are_given:
        return "NULL::DOUBLE"
    core, gib = (float(it or 0) for it in prices[:2])
    return f"{prefix}core_hours * {core!r}::DOUBLE + {prefix}gib_hours * {gib!r}::DOUBLE"


def money(amount: float | None, prices: Prices) -> str:
    if amount is None:
        return ""
    digits = 2 if abs(amount) >= 0.1 or not amount else 4
    return f"{amount:,.{digits}f} {prices.currency}".strip()
