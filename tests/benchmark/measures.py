"""What is measured, what each run must achieve to count, and the targets."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import workload
from trial import Trial, WrongResult, run_trial
from workload import Fleet

SDK_SCRIPT = Path(__file__).with_name("sdk_script.py")
# Billing's listing is read twice, so no plan of a whole account gets below 2 floors.
MOST_OVER_FLOOR = 2.3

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
class Row:
    name: str
    trial: Trial
    floor: float | None
    most: float | None
    """The target, in seconds."""

    @property
    def is_missed(self) -> bool:
        return self.most is not None and self.trial.seconds > self.most


@dataclass
class Bench:
    renewctl: Path
    sdk_python: Path | None
    scale: float
    repeat: int
    rows: dict[str, Row] = field(default_factory=dict)

    def scaled(self, count: int) -> int:
        return round(count * self.scale)

    def time(
        self,
        name: str,
        command: list[str],
        files: dict[str, str],
        scenario: str | None,
        check: Check,
        *,
        floor: float | None = None,
        most: float | None = None,
        preparation: list[str] | None = None,
        once: bool = False,
    ) -> Trial:
        """The run of median time. A name that has been run is not run again."""
        if name not in self.rows:
            trials = []
            for _ in range(1 if once else self.repeat):
                try:
                    trials.append(
                        run_trial(self.renewctl, command, files, scenario, preparation)
                    )
                    check(trials[-1])
                except WrongResult as error:
                    raise WrongResult(f"{name}: {error}") from None
            median = sorted(trials, key=lambda trial: trial.seconds)[len(trials) // 2]
            self.rows[name] = Row(name, median, floor, most)
        return self.rows[name].trial

    def command(self, verb: str) -> list[str]:
        consent = ["--auto-approve"] if verb == "apply" else []
        return [str(self.renewctl), verb, *consent, "--format", "json"]

    def whole_fleet(
        self,
        verb: str,
        remark: str = "",
        *,
        fleet: Fleet | None = None,
        command: list[str] | None = None,
        floors: float | None = None,
        once: bool = False,
        **cloud: Any,
    ) -> Trial:
        """Sets everything to auto-renewal, or plans to. The target is so many `floors`."""
        fleet = fleet or Fleet(self.scaled(10_000))
        floor = fleet.read_floor + (fleet.write_floor if verb == "apply" else 0)
        floor /= 1 - cloud.get("rate_share_taken", 0)
        return self.time(
            f"`{verb}` of {fleet.size:,}{remark}",
            command or self.command(verb),
            {"main.hcl": workload.EVERYTHING_AUTO},
            workload.scenario(fleet.instances(), **cloud),
            (applies if verb == "apply" else plans)(fleet.changes),
            floor=floor,
            most=floor * floors if floors else None,
            once=once,
        )


def plan(bench: Bench) -> Trial:
    return bench.whole_fleet("plan", floors=MOST_OVER_FLOOR)


def products(bench: Bench) -> None:
    six = plan(bench)
    fleet = Fleet(bench.scaled(10_000), has_six_products=False)
    two = bench.whole_fleet(
        "plan", ", two products and subscriptions", fleet=fleet, floors=MOST_OVER_FLOOR
    )
    expect(
        "requests for six products",
        six.requests - six.throttled,
        two.requests - two.throttled,
    )


def machines(bench: Bench) -> None:
    fleet = Fleet(bench.scaled(10_000))
    bench.time(
        f"`plan` of {fleet.size:,}, a policy for the machines alone",
        bench.command("plan"),
        {"main.hcl": workload.MACHINES_AUTO},
        workload.scenario(fleet.instances()),
        plans(fleet.count("ins")),
        floor=fleet.read_floor,
        most=fleet.read_floor * 1.25,
    )


def network(bench: Bench) -> None:
    throttle = {
        "action": "DescribeRenewInstances",
        "nth": max(1, bench.scaled(10)),
        "effect": {"error": "RequestLimitExceeded"},
    }
    bench.whole_fleet("plan", ", one request throttled", floors=2.4, faults=[throttle])
    bench.whole_fleet("plan", ", 0 to 80 ms of jitter", floors=2.4, jitter_ms=80)
    bench.whole_fleet("plan", ", 300 ms a request", floors=3.4, latency_ms=300)
    bench.whole_fleet(
        "plan", ", half of each rate taken", floors=2.6, rate_share_taken=0.5
    )


def apply(bench: Bench) -> None:
    bench.whole_fleet("apply", floors=1.7)


def sdk(bench: Bench) -> None:
    for verb in ("plan", "apply"):
        command = [str(bench.sdk_python), str(SDK_SCRIPT), verb, "8"]
        bench.whole_fleet(
            verb, " by the SDK script, 8 threads", command=command, once=True
        )


def conversions(bench: Bench) -> None:
    count = bench.scaled(200)

    def check(trial: Trial) -> None:
        expect("purchases", trial.purchases, count)
        expect("instances left off auto-renewal", trial.not_auto, 0)

    bench.time(
        f"`apply` of a saved plan of {count} conversions",
        [str(bench.renewctl), "apply", "saved.plan"],
        {"main.hcl": workload.EVERYTHING_PREPAID},
        workload.scenario(workload.postpaid_machines(count)),
        check,
        floor=count / 10,
        most=26,
        preparation=[str(bench.renewctl), "plan", "--out", "saved.plan"],
    )


def named(bench: Bench) -> None:
    fleet, count = Fleet(bench.scaled(10_000)), bench.scaled(1000)
    for what, config, most in (
        (f"{count:,} named machines", workload.machines_in_one_region(count), 1),
        ("10 named instances", workload.ten_instances(), 0.5),
    ):
        bench.time(
            f"`plan` of {what} among {fleet.size:,}",
            bench.command("plan"),
            {"main.hcl": config},
            workload.scenario(fleet.instances()),
            plans(config.count("resource ")),
            most=most,
        )


def validate(bench: Bench) -> None:
    count = bench.scaled(100_000)
    for form, files in (
        ("written out", {"main.hcl": workload.machines_in_one_region(count)}),
        ("from a CSV", workload.resources_from_csv(count)),
    ):
        name = f"`validate` of {count:,} resources {form}"
        # Its exit status is the whole result.
        bench.time(name, bench.command("validate"), files, None, lambda _: None, most=5)


def forecast(bench: Bench) -> None:
    fleet = Fleet(bench.scaled(10_000))
    instances = fleet.instances()
    for instance in instances:
        instance["renewal"] = "auto"

    def check(trial: Trial) -> None:
        result = json.loads(trial.stdout)
        # The subscriptions have no price but that on the bills.
        expect("unpriced", len(result["unpriced"]), 0)
        renewals = Decimal(result["total"]["amount"]) / workload.MONTHLY_PRICE
        # Month lengths can move each instance's last renewal across the year's end.
        about = sum((365 - it["expires"]) / 30.4 + 0.5 for it in instances)
        if renewals % 1 or abs(float(renewals) - about) > fleet.size / 2:
            raise WrongResult(f"{renewals} renewals, expected about {about:.0f}")

    name = f"`forecast` of {fleet.size:,} for a year, with the bills"
    # The balance runs out midway, so the day on which it does has to be found too.
    scenario = workload.scenario(
        instances, balance=fleet.size * 3 * workload.MONTHLY_PRICE
    )
    bench.time(name, bench.command("forecast"), {}, scenario, check, once=True)


def large(bench: Bench) -> None:
    fleet = Fleet(bench.scaled(100_000))
    bench.whole_fleet("plan", fleet=fleet, floors=MOST_OVER_FLOOR, once=True)


MEASURES: dict[str, Callable[[Bench], object]] = {
    it.__name__: it
    for it in (
        plan,
        products,
        machines,
        network,
        apply,
        sdk,
        conversions,
        named,
        validate,
        forecast,
        large,
    )
}
