"""Finds the lines that a test's job marks with a comment, and what is said of them."""

from pathlib import Path

from tests.helpers import one

JOBS = Path(__file__).with_name("jobs")
FIRST_OF_TRIAL = """
    SELECT rule, file, line, code, evidence || ' ' || advice FROM internal.judged_findings AS it
    JOIN trials ON (trials.run_id, trials.trial) = (it.run_id, judged_trial)
    WHERE name = ? AND position = 1
"""


def is_profile(event):
    return event["Event"] == "sparklog.Profile"


def line_of(job, comment):
    lines = enumerate(Path(job).read_text().splitlines(), 1)
    [number] = (n for n, text in lines if text.endswith((f"# {comment}", f"// {comment}")))
    return number


def ms_on(con, job, comment):
    query = "SELECT coalesce(sum(wall_ms), 0) FROM line_timings WHERE file LIKE ? AND line = ?"
    return one(con, query, f"%{Path(job).name}", line_of(job, comment))
