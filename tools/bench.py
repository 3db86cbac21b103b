"""Run the benchmarks, one after another, and write their tables to results/. Use a quiet machine."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks import bench_exact, bench_parts, bench_probit, bench_real_tables, bench_sampler, bench_tables
from ncpng_nb.studies.cells import save_table

BENCHMARKS: dict[str, Callable[[], pd.DataFrame]] = {
    "exact": bench_sampler.against_exact,
    "flop": bench_sampler.against_flop,
    "flop_wide": bench_sampler.against_flop_wide,
    "sumu": bench_sampler.against_sumu,
    "probes": bench_sampler.probes,
    "real": bench_real_tables.named,
    "real_default": bench_real_tables.named_by_default,
    "real_held_out": bench_real_tables.held_out,
    "real_hardest": bench_real_tables.hardest,
    "real_exact": bench_real_tables.against_exact,
    "real_longer": bench_real_tables.against_longer,
    "proposals": bench_parts.proposals,
    "ablation": bench_parts.ablation,
    "growth": bench_parts.growth,
    "widest": bench_parts.widest,
    "engine": bench_exact.measure,
    "probit": bench_probit.measure,
    "tables": bench_tables.measure,
    "first_use": bench_tables.first_use,
    "compile": bench_tables.shortcuts,
}


def main() -> None:
    """Run the named benchmarks, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is called {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    bench_sampler.fit(bench_sampler.simulated(30, 20, 0).table, 0)  # compiles, off the clock
    for name in names:
        started, table = time.perf_counter(), BENCHMARKS[name]()
        save_table(table, Path("results"), f"bench_{name}")
        print(f"{name} ({time.perf_counter() - started:.0f} s)\n{table.to_string(index=False)}\n", flush=True)


if __name__ == "__main__":
    main()
