"""The accounts and configs that the benchmark runs on."""

import json
import math
from dataclasses import dataclass
from typing import Any

REGIONS = ["ap-singapore", "ap-hongkong", "ap-tokyo", "eu-frankfurt", "na-ashburn"]
PRODUCTS = ["p_cos", "p_cbs", "p_redis", "p_cdb"]
LATENCY_MS = 100
MACHINE_PRICE = 50

EVERYTHING_AUTO = """\
policy "everything" {
  match {}
  renewal = "auto"
}
"""


def machine_id(number: int) -> str:
    return f"ins-{number:08x}"


def instance(id_: str, number: int, is_auto: bool, **fields: Any) -> dict[str, Any]:
    return {
        "id": id_,
        "name": f"service-{number}",
        "region": REGIONS[number % len(REGIONS)],
        "renewal": "auto" if is_auto else "manual",
        # Spread, so that products interleave in billing and renew on many days.
        "created": -30 - number * 37 % 900,
        "expires": 20 + number * 7 % 330,
        "tags": {"env": ["prod", "staging", "dev"][number % 3], "team": "platform"},
        **fields,
    }


def scenario(instances: list[dict[str, Any]], **settings: Any) -> str:
    return json.dumps({"latency_ms": LATENCY_MS, "instances": instances, **settings})


@dataclass(frozen=True)
class Fleet:
    """70% machines, 10% databases and 20% others, all prepaid, in five regions.

    All the machines, half of the databases and a twentieth of the others are manual.
    """

    size: int

    @property
    def machines(self) -> int:
        return self.size * 7 // 10

    @property
    def databases(self) -> int:
        return self.size // 10

    @property
    def others(self) -> int:
        return self.size - self.machines - self.databases

    @property
    def changes(self) -> int:
        return self.machines + self.databases // 2 + self.others // 20

    @property
    def read_floor(self) -> float:
        """Billing's pages, at 20 a second."""
        return math.ceil(self.size / 100) / 20

    @property
    def write_floor(self) -> float:
        """CVM's batches, at 10 a second. The other services finish sooner, alongside."""
        return math.ceil(self.machines / 100) / 10

    def instances(self) -> list[dict[str, Any]]:
        return (
            [instance(machine_id(n), n, False) for n in range(self.machines)]
            + [
                instance(f"postgres-{n:08x}", n, n >= self.databases // 2)
                for n in range(self.databases)
            ]
            + [
                instance(
                    f"pack-{n:08x}",
                    n,
                    n >= self.others // 20,
                    product=PRODUCTS[n % len(PRODUCTS)],
                )
                for n in range(self.others)
            ]
        )


def renewing_machines(count: int) -> list[dict[str, Any]]:
    return [instance(machine_id(n), n, True, price=MACHINE_PRICE) for n in range(count)]


def resource(kind: str, id_: str, region: str) -> str:
    return f"""\
resource "{kind}" "{id_.replace("-", "_")}" {{
  id      = "{id_}"
  region  = "{region}"
  renewal = "auto"
}}
"""


def machines_in_one_region(count: int) -> str:
    numbers = range(0, count * len(REGIONS), len(REGIONS))
    return "\n".join(
        resource("cvm_instance", machine_id(n), REGIONS[0]) for n in numbers
    )


def ten_instances() -> str:
    """Seven machines, two databases and a subscription, all manual, in five regions."""
    named = [("cvm_instance", machine_id(n), n) for n in range(7)]
    named += [("postgres_instance", f"postgres-{n:08x}", n) for n in range(2)]
    named += [("subscription", f"pack-{0:08x}", 0)]
    return "\n".join(
        resource(kind, id_, REGIONS[n % len(REGIONS)]) for kind, id_, n in named
    )


def resources_from_csv(count: int) -> dict[str, str]:
    rows = "".join(f"{machine_id(n)},{REGIONS[0]},auto\n" for n in range(count))
    return {
        "fleet.csv": "id,region,renewal\n" + rows,
        "main.hcl": """\
resource "cvm_instance" "fleet" {
  for_each = { for row in csvdecode(file("fleet.csv")) : row.id => row }
  id       = each.key
  region   = each.value.region
  renewal  = each.value.renewal
}
""",
    }
