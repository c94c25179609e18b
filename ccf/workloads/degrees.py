"""How many nodes have each in-degree, and each out-degree."""

from collections import Counter
from functools import partial

from ccf.blocks import Block, arrays
from ccf.graph.destination import is_folder
from ccf.graph.output import write_folder, write_stream
from ccf.workloads import Degrees
from ccf.workloads.degrees_page import Distributions, render
from ccf.workloads.job import Job, Solution, counted
from ccf.workloads.partitioned import node_degrees


def solve(job: Job, options: Degrees) -> Solution:
    with job.phase("count"):
        totals: dict[str, Counter[int]] = {"in": Counter(), "out": Counter()}
        for tallies in node_degrees(job.edges).map(_tallies).collect():
            for total, tally in zip(totals.values(), tallies, strict=True):
                total.update(tally)
        nodes = totals["in"].total()
        job.count_records(job.edge_count, nodes)
    distributions = {way: dict(sorted(total.items())) for way, total in totals.items()}
    most_in, most_out = (max(total, default=0) for total in totals.values())
    return Solution(
        nodes,
        f"{counted(nodes, 'node')}; the largest in-degree is {most_in:,} "
        f"and the largest out-degree {most_out:,}.",
        {"max_in_degree": most_in, "max_out_degree": most_out},
        {f"{way}_degrees": distribution for way, distribution in distributions.items()},
        partial(_write, job, distributions),
    )


def _tallies(degrees: Block) -> list[dict[int, int]]:
    return [dict(arrays.tally(row).T.tolist()) for row in degrees[1:]]


def _write(job: Job, distributions: Distributions, table: str) -> list[str]:
    separator = "," if table.lower().endswith(".csv") else "\t"
    rows = [(way, *entry) for way, counts in distributions.items() for entry in counts.items()]
    lines = [separator.join(map(str, row)) for row in [("direction", "degree", "nodes"), *rows]]
    if is_folder(table):
        write_folder(job.spark.createDataFrame([("\n".join(lines),)], "lines string"), table)
    else:
        write_stream((f"{line}\n".encode() for line in lines), table)
    page = job.request.page
    if page is None:
        return [table]
    write_stream([render(job.request.title, distributions).encode()], page)
    return [table, page]
