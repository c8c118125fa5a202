#!/usr/bin/env python3
"""Time renewctl, and a script on the vendor's SDK, against the simulated cloud.

A request takes 100 ms, and the documented rates are enforced at one gateway. A floor
is the least time that those rates allow. The exit status is 1 if a run fails or leaves
the wrong state, and 2 if a target is missed at full scale.

measures:
  plan, apply  10,000 instances of six products set to auto-renewal
  products     the same plan with two products, which must take as many requests
  machines     a policy for the machines alone, which reads billing once
  network      the same plan throttled once, with jitter, at 300 ms, and at half the rates
  sdk *        the same plan and apply by the SDK script
  conversions  200 machines made prepaid from a saved plan
  named        plans of 1,000 and of 10 named instances among the 10,000
  validate     100,000 resources, written out and from a CSV
  forecast *   a year of the 10,000, some priced from the bills
  large *      a plan of 100,000 instances

  * runs once, whatever --repeat says
"""

import argparse
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from measures import MEASURES, Bench
from trial import WrongResult

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


def build() -> Path:
    command = ["cargo", "build", "--release", "--locked"]
    command.append("--message-format=json-render-diagnostics")
    messages = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    return Path(next(it["executable"] for it in messages if it.get("executable")))


def install_sdk() -> Path:
    venv = ROOT / "target" / "benchmark-venv"
    python = venv / "bin" / "python"
    if not python.exists():
        subprocess.check_call([sys.executable, "-m", "venv", venv])
    pip = [str(python), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.check_call([*pip, "install", "-r", HERE / "requirements.txt"])
    return python


def print_table(rows: list[list[str]]) -> None:
    """As Markdown, ready for the docs."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    print()
    for name, *figures in [rows[0], rule, *rows[1:]]:
        cells = [name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]
        print(f"| {' | '.join(cells)} |")


def print_runs(bench: Bench) -> None:
    rows = [
        [
            "Run",
            "Time",
            "Times the floor",
            "Target",
            "Requests",
            "Throttled",
            "CPU",
            "Peak memory",
        ]
    ]
    for row in bench.rows.values():
        trial, target = row.trial, ""
        if row.most and bench.scale == 1:
            target = f"{row.most:.1f} s" + (", missed" if row.is_missed else "")
        rows.append(
            [
                row.name,
                f"{trial.seconds:.2f} s",
                f"{trial.seconds / row.floor:.2f}" if row.floor else "",
                target,
                f"{trial.requests:,}" if trial.requests else "",
                f"{trial.throttled / trial.requests:.1%}" if trial.requests else "",
                f"{trial.cpu_seconds:.1f} s",
                f"{trial.peak_mb:.0f} MB",
            ]
        )
    print_table(rows)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("measures", nargs="*", metavar="MEASURE", help="by default, all of them")
    add("--binary", type=Path, help="the renewctl to time; by default a release build")
    add("--sdk-python", type=Path, help="a Python with the SDK; by default a new venv")
    add("--scale", type=float, default=1, help="multiplies every size; at least 0.01")
    add("--repeat", type=int, default=1, help="runs of each; the median is shown")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures) - set(MEASURES):
        parser.error(f"no measure {min(unknown)}; choose from {', '.join(MEASURES)}")
    if not (arguments.scale >= 0.01 and arguments.repeat >= 1):
        parser.error("--scale must be at least 0.01, and --repeat at least 1")
    for path in (arguments.binary, arguments.sdk_python):
        if path and not path.is_file():
            parser.error(f"there is no file {path}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    chosen = list(dict.fromkeys(arguments.measures or MEASURES))
    renewctl = (arguments.binary or build()).absolute()
    sdk_python = None
    if "sdk" in chosen:
        sdk_python = (arguments.sdk_python or install_sdk()).absolute()

    bench = Bench(renewctl, sdk_python, arguments.scale, arguments.repeat)
    has_failed = False
    for name in chosen:
        print(f"measuring {name}", file=sys.stderr)
        try:
            MEASURES[name](bench)
        except WrongResult as error:
            print(f"error: {error}", file=sys.stderr)
            has_failed = True

    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} CPUs"
    print(f"A simulated cloud on {machine}; runs of each: {bench.repeat}.")
    print_runs(bench)
    if has_failed:
        return 1
    is_missed = any(row.is_missed for row in bench.rows.values())
    return 2 if is_missed and bench.scale == 1 else 0


if __name__ == "__main__":
    sys.exit(main())
