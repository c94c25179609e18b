#!/bin/sh
# From a graph to a dashboard, in the folder demo/. `make demo` runs this.
set -eu
examples=$(cd "$(dirname "$0")" && pwd)
mkdir -p demo
cd demo
export SPARKLOG_DB=sparklog.duckdb

show() {
    printf '\n$ %s\n' "$*"
    "$@"
}

if [ "${1:-}" = --without-java ]; then
    echo "No Java was found, so this uses the log of an earlier CCF run. To run Spark yourself,"
    echo "install Java 17 or later: apt install default-jre-headless, or brew install openjdk@17."
    log=$examples/ccf-run.zstd
else
    show ccf generate 10M graph.txt --force
    show ccf run graph.txt --no-contract
    log=$(ls -td spark-events/* | head -n 1)
fi
show sparklog ingest "$log"
show sparklog phases
show sparklog dashboard -o run.html
printf '\nOpen demo/run.html in a browser. For the commands, run: . .venv/bin/activate\n'
