"""What to fix first, over all applications."""

from collections.abc import Sequence

from sparklog import units
from sparklog.config import Prices
from sparklog.reports.blocks import Block, Entry, Heading, Paragraph
from sparklog.reports.fleet import NO_PRICES, Row, money, priced

DAYS = 30


def fixes_query(prices: Prices, days: float = DAYS, status: str | None = "open") -> str:
    where = f" WHERE status = '{status}'" if status else ""
    return (
        f"SELECT application, rule, {priced(prices, 'promised_')} AS saving,\n"
        f"    {priced(prices, 'saved_')} AS saved, * EXCLUDE (application, rule)\n"
        f"FROM fixes_over({float(days)!r}){where}\n"
        "ORDER BY saving DESC, "
        "internal.unpriced_weight(promised_core_hours, promised_gib_hours) DESC, application, rule"
    )


def period(days: float) -> str:
    return (
        f"Savings are estimates, over the runs of each application's last {days:g} days. A saving "
        "that two fixes share counts once."
    )


def fixes_report(
    found: Sequence[Row], prices: Prices, days: float, limit: int | None
) -> list[Block]:
    rows, done = ([it for it in found if it["status"] == status] for status in ("open", "done"))
    blocks: list[Block] = [] if found else [Paragraph("There is no such fix in the latest runs.")]
    for number, it in enumerate(rows[: limit or None], 1):
        hedge = "perhaps" if it["confidence"] == "depends" else "about"
        runs = units.plural(it["runs"], "run")
        fields = {
            "Saves": f"{hedge} {amount(it, 'promised_', prices)}, in {runs}",
            "Owner": it["owner"],
            "Where": ", ".join(filter(None, [it["place"], f"run {it['last_run_id']}"])),
            "Fix": it["advice"],
        }
        title = f"{number}. {units.cut(it['application'], 60)}: {it['title']} ({it['rule']})"
        blocks.append(Entry(title, [(key, text) for key, text in fields.items() if text]))
    if limit and len(rows) > limit:
        blocks.append(Paragraph(f"There are {len(rows) - limit:,} smaller ones."))
    if done:
        blocks.append(Heading("No longer seen"))
    for it in done[: limit or None]:
        blocks.append(
            Paragraph(
                f"{units.cut(it['application'], 60)}: {it['rule']}, last on "
                f"{it['last_seen_at']:%Y-%m-%d}. It promised {amount(it, 'promised_', prices)}, "
                f"and {outcome(it, prices)}."
            )
        )
    note = period(days) if prices.are_given else f"{period(days)} {NO_PRICES}"
    return [*blocks, Paragraph(note)] if rows or done else blocks


def outcome(row: Row, prices: Prices) -> str:
    if row["saved_core_hours"] + row["saved_gib_hours"] <= 0:
        return "later runs saved nothing"
    return f"later runs saved {amount(row, 'saved_', prices)}"


def amount(row: Row, prefix: str, prices: Prices) -> str:
    core, gib = row[f"{prefix}core_hours"], row[f"{prefix}gib_hours"]
    if prices.are_given:
        return money(prices.of(core, gib), prices)
    return f"{units.hours(core)} core-hours and {units.hours(gib)} GiB-hours"
