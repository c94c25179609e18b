"""Every engine on the same graphs in one session, each checked node by node against SciPy.

python -m benchmarks.ccf_engines GRAPH... [--engines NAME...]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from ccf.engines import ENGINES
from ccf.spark.options import SessionOptions
from ccf.spark.session import open_session
from tests.ccf import graphs, oracle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path, help="SNAP files, with tabs or commas")
    parser.add_argument("--engines", nargs="+", default=list(ENGINES))
    args = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as folder,
        open_session("ccf engines", SessionOptions(event_log_dir=folder)) as session,
    ):
        output = Path(folder, "components.tsv")
        for graph in args.graphs:
            expected = oracle.components(graphs.read_snap(graph))
            for engine in args.engines:
                result = graphs.run(session.spark, graph, output, engine=engine)
                if graphs.read_labels(output) != expected:
                    sys.exit(f"{engine} on {graph}: the components differ from SciPy's")
                print(graph.name, engine, f"{result.seconds:.1f} s", result.new_pairs, flush=True)


if __name__ == "__main__":
    main()
