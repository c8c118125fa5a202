"""One timed run of one command, against a sandbox of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

STOPWATCH = Path(__file__).with_name("stopwatch.py")


class WrongResult(Exception):
    """A run failed or did the wrong thing, so its time means nothing."""


@dataclass
class Trial:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    stdout: str
    requests: int = 0
    throttled: int = 0
    written: int = 0
    """Instances changed, each counted as often as it was."""
    purchases: int = 0
    not_auto: int = 0
    """Instances that are not on auto-renewal at the end."""


@contextmanager
def sandbox(renewctl: Path, scenario: Path) -> Iterator[dict[str, str]]:
    """Serves a scenario, and gives the variables that lead a client to it."""
    with subprocess.Popen(
        [renewctl, "sandbox", "serve", "--scenario", scenario],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        assert server.stdout and server.stderr
        try:
            variables: dict[str, str] = {}
            while len(variables) < 3:
                line = server.stdout.readline()
                if not line:
                    raise WrongResult(server.stderr.read())
                name, _, value = line.removeprefix("export ").strip().partition("=")
                variables[name] = value
            yield variables
        finally:
            server.kill()


def get(url: str, route: str) -> Any:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{url}/sandbox/{route}") as response:
        return json.load(response)


def inspect(url: str, trial: Trial, counts_before: dict[str, int]) -> None:
    ledger = get(url, "ledger")
    trial.requests = ledger["counts"]["requests"] - counts_before["requests"]
    trial.throttled = ledger["counts"]["throttled"] - counts_before["throttled"]
    # A client that reads nothing back can exit before its last writes show.
    while any(write["outcome"] == "pending" for write in ledger["writes"]):
        time.sleep(0.1)
        ledger = get(url, "ledger")
    trial.written = sum(len(write["changed"]) for write in ledger["writes"])
    trial.purchases = sum(it["cause"] == "purchase" for it in ledger["charges"])
    instances = get(url, "state")["instances"]
    trial.not_auto = sum(it["renewal"] != "auto" for it in instances)


def run_trial(
    renewctl: Path,
    command: list[str],
    files: dict[str, str],
    scenario: str | None,
    preparation: list[str] | None,
) -> Trial:
    """Runs `preparation` first, untimed."""
    with ExitStack() as stack:
        root = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        work = root / "work"
        work.mkdir()
        for name, content in files.items():
            (work / name).write_text(content)
        # None of the caller's own keys or proxies, and never the real cloud.
        variables = {"HOME": str(root), "PATH": os.defpath}
        variables["RENEWCTL_ENDPOINT"] = "http://127.0.0.1:1"
        if scenario is not None:
            (root / "scenario.json").write_text(scenario)
            variables |= stack.enter_context(sandbox(renewctl, root / "scenario.json"))

        def run(*command: str | Path) -> str:
            done = subprocess.run(
                command,
                cwd=work,
                env=variables,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                check=False,
            )
            if done.returncode != 0:
                raise WrongResult(
                    f"exit status {done.returncode}\n{done.stderr[-2000:]}"
                )
            return done.stdout

        if preparation:
            run(*preparation)
            # So that the timed run starts with the whole of every rate.
            time.sleep(1)
        url = variables["RENEWCTL_ENDPOINT"]
        counts_before = get(url, "ledger")["counts"] if scenario else {}
        stdout = run(sys.executable, "-S", STOPWATCH, root / "report", *command)
        seconds, cpu_seconds, peak = map(float, (root / "report").read_text().split())
        trial = Trial(seconds, cpu_seconds, peak, stdout)
        if scenario:
            inspect(url, trial, counts_before)
        return trial
