"""Time Apache Flink on a case whose tables each name a JSON Lines file, and print the job's seconds.

The time is taken as in flink_bench.py. An append-only query writes JSON files to OUTPUT as it
is timed. An updating one is timed with no output at all, and its final rows are then
written by a second run, in batch mode.
"""

from __future__ import annotations

import argparse
import re
import time
from pathlib import Path

import flink_oracle as oracle

PATH = re.compile(r"'path'\s*=\s*'([^']*)'")


def run(case: Path, options: dict[str, str], sink_clause: str) -> float:
    *setup, query = oracle.split_statements((case / "job.sql").read_text(encoding="utf-8"))
    env = oracle.streaming_environment(options)
    for statement in setup:
        if table := oracle.CREATE_TABLE.fullmatch(statement):
            env.execute_sql(f"{table['head']} {oracle.with_clause(case / PATH.search(statement)[1], 'json')}")
        else:
            env.execute_sql(statement)
    fields = ", ".join(f"`{name}` {sql_type}" for name, sql_type in oracle.column_types(env, query).items())
    env.execute_sql(f"CREATE TABLE bench_result ({fields}) {sink_clause}")
    submitted = env.sql_query(query).execute_insert("bench_result")
    started = time.perf_counter()
    submitted.wait()
    return time.perf_counter() - started


def run_if_append_only(case: Path, options: dict[str, str], sink_clause: str) -> float | None:
    try:
        return run(case, options, sink_clause)
    except Exception as error:
        if "doesn't support consuming update" not in str(error):
            raise
        return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path, help="a folder with job.sql and its inputs")
    parser.add_argument("output", type=Path, help="a folder for the rows")
    parser.add_argument("--parallelism", default="2")
    parser.add_argument("--updating", action="store_true", help="treat it as updating, whatever Flink says")
    args = parser.parse_args()
    options = {"parallelism.default": args.parallelism}
    files = oracle.with_clause(args.output, "json")
    seconds = None if args.updating else run_if_append_only(args.case, options, files)
    if seconds is None:
        seconds = run(args.case, options, "WITH ('connector' = 'blackhole')")
        run(args.case, {**options, **oracle.BATCH}, files)
    print(seconds)


if __name__ == "__main__":
    main()
