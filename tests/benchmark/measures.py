"""What is measured, what each run must achieve to count, and the targets."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

import workload
from trial import Trial, WrongResult, run_trial
from workload import Fleet

SDK_SCRIPT = Path(__file__).with_name("sdk_script.py")
MOST_OVER_FLOOR = 1.2
MOST_GROWTH = 11

Check = Callable[[Trial], None]


def expect(what: str, actual: object, wanted: object) -> None:
    if actual != wanted:
        raise WrongResult(f"{what}: {actual}, expected {wanted}")


def plans(changes: int) -> Check:
    def check(trial: Trial) -> None:
        found = json.loads(trial.stdout)["changes"]
        expect("changes", found if isinstance(found, int) else len(found), changes)
        expect("instances written", trial.written, 0)

    return check


def applies(changes: int) -> Check:
    def check(trial: Trial) -> None:
        expect("instances left off auto-renewal", trial.not_auto, 0)
        expect("instances written", trial.written, changes)

    return check


@dataclass
class Bench:
    renewctl: Path
    sdk_python: Path | None
    scale: float
    repeat: int
    runs: list[tuple[str, Trial, float | None]] = field(default_factory=list)
    """Name, figures and floor in seconds."""
    targets: list[tuple[str, float, float, str]] = field(default_factory=list)
    """Name, figure, the most that is allowed, and their unit."""

    def scaled(self, count: int) -> int:
        return round(count * self.scale)

    def time(
        self,
        name: str,
        command: list[str],
        files: dict[str, str],
        scenario: str | None,
        check: Check,
        floor: float | None = None,
    ) -> Trial:
        """The run of median time. A name that has been run is not run again."""
        for known, trial, _ in self.runs:
            if known == name:
                return trial
        trials = []
        for _ in range(self.repeat):
            try:
                trials.append(run_trial(self.renewctl, command, files, scenario))
                check(trials[-1])
            except WrongResult as error:
                raise WrongResult(f"{name}: {error}") from None
        median = sorted(trials, key=lambda trial: trial.seconds)[len(trials) // 2]
        self.runs.append((name, median, floor))
        return median

    def command(self, verb: str) -> list[str]:
        consent = ["--auto-approve"] if verb == "apply" else []
        return [str(self.renewctl), verb, *consent, "--format", "json"]

    def whole_fleet(
        self, verb: str, size: int, share_taken: float = 0, sdk_threads: int = 0
    ) -> tuple[Trial, float]:
        """Sets everything to auto-renewal, or plans to. Gives the floor too."""
        fleet = Fleet(self.scaled(size))
        floor = fleet.read_floor + (fleet.write_floor if verb == "apply" else 0)
        floor /= 1 - share_taken
        name, command = f"{verb}, {fleet.size:,} instances", self.command(verb)
        if share_taken:
            name += f", {share_taken:.0%} of the rate taken"
        if sdk_threads:
            name += f": SDK script, threads: {sdk_threads}"
            command = [str(self.sdk_python), str(SDK_SCRIPT), verb, str(sdk_threads)]
        trial = self.time(
            name,
            command,
            {"main.hcl": workload.EVERYTHING_AUTO},
            workload.scenario(fleet.instances(), rate_share_taken=share_taken),
            (applies if verb == "apply" else plans)(fleet.changes),
            floor,
        )
        return trial, floor

    def named_plan(self, what: str, config: str, size: int, most: float) -> None:
        fleet = Fleet(self.scaled(size))
        name = f"plan, {what} among {fleet.size:,}"
        trial = self.time(
            name,
            self.command("plan"),
            {"main.hcl": config},
            workload.scenario(fleet.instances()),
            plans(config.count("resource ")),
        )
        self.targets.append((name, trial.seconds, most, "s"))


def side_by_side(bench: Bench, verb: str) -> None:
    trial, floor = bench.whole_fleet(verb, 10_000)
    throttled = 100 * trial.throttled / trial.requests
    bench.targets += [
        (f"{verb}: time over its floor", trial.seconds / floor, MOST_OVER_FLOOR, "x"),
        (f"{verb}: requests throttled", throttled, 1, "%"),
        (f"{verb}: peak memory", trial.peak_mb, 100, "MB"),
    ]
    if bench.sdk_python:
        for threads in (1, 8):
            bench.whole_fleet(verb, 10_000, sdk_threads=threads)


def named(bench: Bench) -> None:
    count = bench.scaled(1000)
    config = workload.machines_in_one_region(count)
    bench.named_plan(f"{count:,} named machines", config, 10_000, most=1)
    bench.named_plan("10 named instances", workload.ten_instances(), 10_000, most=0.5)


def shared(bench: Bench) -> None:
    bench.whole_fleet("apply", 10_000, share_taken=0.5)


def validate(bench: Bench) -> None:
    for size, most in ((10_000, 0.5), (100_000, 5)):
        count = bench.scaled(size)
        for form, files in (
            ("written out", {"main.hcl": workload.machines_in_one_region(count)}),
            ("from a CSV", workload.resources_from_csv(count)),
        ):
            name = f"validate, {count:,} resources {form}"
            # Its exit status is the whole result.
            trial = bench.time(
                name, bench.command("validate"), files, None, lambda _: None
            )
            bench.targets.append((name, trial.seconds, most, "s"))


def forecast(bench: Bench) -> None:
    count = bench.scaled(7000)
    machines = workload.renewing_machines(count)

    def check(trial: Trial) -> None:
        result = json.loads(trial.stdout)
        expect("unpriced", result["unpriced"], [])
        renewals = Decimal(result["total"]["amount"]) / workload.MACHINE_PRICE
        # Month lengths can move each machine's last renewal across the year's end.
        about = sum((365 - machine["expires"]) / 30.4 + 0.5 for machine in machines)
        if renewals % 1 or abs(float(renewals) - about) > count / 2:
            raise WrongResult(f"{renewals} renewals, expected about {about:.0f}")

    name = f"forecast, {count:,} machines"
    # The balance runs out midway, so the day on which it does has to be found too.
    scenario = workload.scenario(machines, balance=count * 3 * workload.MACHINE_PRICE)
    trial = bench.time(name, bench.command("forecast"), {}, scenario, check)
    bench.targets.append((name, trial.seconds, 60, "s"))


def large(bench: Bench) -> None:
    for verb in ("plan", "apply"):
        base, _ = bench.whole_fleet(verb, 10_000)
        tenfold, _ = bench.whole_fleet(verb, 100_000)
        for what, growth in (
            ("time", tenfold.seconds / base.seconds),
            ("memory", tenfold.peak_mb / base.peak_mb),
        ):
            name = f"{verb}: {what} for ten times the instances"
            bench.targets.append((name, growth, MOST_GROWTH, "x"))
    bench.named_plan("10 named instances", workload.ten_instances(), 100_000, most=0.5)


MEASURES: dict[str, Callable[[Bench], None]] = {
    "plan": lambda bench: side_by_side(bench, "plan"),
    "apply": lambda bench: side_by_side(bench, "apply"),
    "named": named,
    "shared": shared,
    "validate": validate,
    "forecast": forecast,
    "large": large,
}
