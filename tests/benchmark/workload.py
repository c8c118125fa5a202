"""The accounts and configs that the benchmark runs on."""

import json
import math
from dataclasses import dataclass
from typing import Any

REGIONS = ["ap-singapore", "ap-hongkong", "ap-tokyo", "eu-frankfurt", "na-ashburn"]
# Percent of the fleet by id prefix: the six products, and what only billing lists.
SHARES = {
    "ins": 60,
    "disk": 15,
    "postgres": 5,
    "cdb": 5,
    "crs": 5,
    "lhins": 3,
    "pack": 7,
}
LATENCY_MS = 100
MONTHLY_PRICE = 50

EVERYTHING_AUTO = """\
policy "everything" {
  match {}
  renewal = "auto"
}
"""

MACHINES_AUTO = """\
policy "machines" {
  match {
    products = ["cvm"]
  }
  renewal = "auto"
}
"""

EVERYTHING_PREPAID = """\
policy "everything" {
  match {}
  charge_type     = "prepaid"
  purchase_months = 1
  renewal         = "auto"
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
        "price": MONTHLY_PRICE,
        "tags": {"env": ["prod", "staging", "dev"][number % 3], "team": "platform"},
        **fields,
    }


def scenario(instances: list[dict[str, Any]], **settings: Any) -> str:
    usual = {"format_version": 2, "latency_ms": LATENCY_MS, "instances": instances}
    return json.dumps(usual | settings)


@dataclass(frozen=True)
class Fleet:
    """Prepaid instances in five regions, each disk on a machine.

    All the machines, half of PostgreSQL and a fiftieth of the rest are manual.
    """

    size: int
    has_six_products: bool = True
    """If not, all but machines and PostgreSQL are of a product that only billing lists."""

    def count(self, prefix: str) -> int:
        return self.size * SHARES[prefix] // 100

    def manual(self, prefix: str) -> int:
        return math.ceil(self.count(prefix) / {"ins": 1, "postgres": 2}.get(prefix, 50))

    @property
    def changes(self) -> int:
        return sum(map(self.manual, SHARES))

    @property
    def read_floor(self) -> float:
        """Billing's pages, each once, at 20 a second."""
        return math.ceil(self.size / 100) / 20

    @property
    def write_floor(self) -> float:
        """CVM's batches, at 10 a second. The other services finish sooner, alongside."""
        return math.ceil(self.count("ins") / 100) / 10

    def instances(self) -> list[dict[str, Any]]:
        def make(prefix: str, number: int) -> dict[str, Any]:
            id_, is_auto = f"{prefix}-{number:08x}", number >= self.manual(prefix)
            if not self.has_six_products and prefix not in ("ins", "postgres"):
                return instance(f"other{id_}", number, is_auto)
            machine = machine_id(number) if prefix == "disk" else None
            return instance(id_, number, is_auto, attached_to=machine)

        return [make(it, n) for it in SHARES for n in range(self.count(it))]


def postpaid_machines(count: int) -> list[dict[str, Any]]:
    fields = {"charge_type": "postpaid", "renewal": None, "expires": None}
    return [instance(machine_id(n), n, False, **fields) for n in range(count)]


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
