"""What a careful user would write on the vendor's SDK: sdk_script.py plan|apply THREADS

It sets everything to auto-renewal. It reads the same three listings as renewctl in full
pages, writes in full batches, keeps its connections, and waits when throttled. It does
not read its writes back.
"""

import json
import os
import random
import sys
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any

# By name, since the SDK has no types to check against.
sdk = import_module("tencentcloud.common.common_client")
credential = import_module("tencentcloud.common.credential")
client_profile = import_module("tencentcloud.common.profile.client_profile")
http_profile = import_module("tencentcloud.common.profile.http_profile")

AUTO = "NOTIFY_AND_AUTO_RENEW"
VERSIONS = {
    "billing": "2018-07-09",
    "cvm": "2017-03-12",
    "postgres": "2017-03-12",
    "region": "2022-06-27",
}

Row = dict[str, Any]
Request = tuple[str, str, str, Row]

this_thread = threading.local()


def client(service: str, region: str) -> Any:
    clients = vars(this_thread)
    name = f"{service} {region}"
    if name not in clients:
        scheme, host = os.environ["RENEWCTL_ENDPOINT"].split("://")
        http = http_profile.HttpProfile(scheme, host, keepAlive=True)
        keys = credential.EnvironmentVariableCredential().get_credential()
        profile = client_profile.ClientProfile(httpProfile=http)
        clients[name] = sdk.CommonClient(
            service, VERSIONS[service], keys, region, profile
        )
    return clients[name]


def call(service: str, region: str, action: str, parameters: Row) -> Any:
    while True:
        try:
            return client(service, region).call_json(action, parameters)["Response"]
        except sdk.TencentCloudSDKException as error:
            if error.code != "RequestLimitExceeded":
                raise
            time.sleep(random.uniform(0.1, 0.3))


def read_billing() -> list[Row]:
    rows: list[Row] = []
    query: Row = {"MaxResults": 100}
    while True:
        page = call("billing", "", "DescribeRenewInstances", query)
        rows += page["InstanceList"]
        if not page["NextToken"]:
            return rows
        query["NextToken"] = page["NextToken"]


def read_region(service: str, action: str, field: str, region: str) -> list[Row]:
    rows: list[Row] = []
    while True:
        page = call(service, region, action, {"Limit": 100, "Offset": len(rows)})
        rows += page[field]
        if len(rows) >= page["TotalCount"]:
            return rows


def plan(pool: ThreadPoolExecutor) -> tuple[int, list[Request]]:
    """The number of instances to change, and the requests that change them."""
    billing = pool.submit(read_billing)
    listed = call("region", "", "DescribeRegions", {"Product": "cvm"})["RegionSet"]
    reads = [
        (region["Region"], pool.submit(read_region, *listing, region["Region"]))
        for region in listed
        for listing in (
            ("cvm", "DescribeInstances", "InstanceSet"),
            ("postgres", "DescribeDBInstances", "DBInstanceSet"),
        )
    ]
    machines: dict[str, list[str]] = defaultdict(list)
    requests: list[Request] = []
    seen = set()
    for region, read in reads:
        for row in read.result():
            seen.add(row.get("InstanceId") or row["DBInstanceId"])
            if row.get("InstanceChargeType") == "PREPAID" and row["RenewFlag"] != AUTO:
                machines[region].append(row["InstanceId"])
            elif row.get("PayType") == "prepaid" and row["AutoRenew"] != 1:
                flag = {"DBInstanceIdSet": [row["DBInstanceId"]], "AutoRenewFlag": 1}
                requests.append(("postgres", region, "SetAutoRenewFlag", flag))
    for row in billing.result():
        if row["InstanceId"] not in seen and row["RenewFlag"] != AUTO:
            kept = ("ProductCode", "RegionCode", "InstanceId", "RenewPeriodUnit")
            renewal = {name: row[name] for name in kept}
            renewal |= {"RenewFlag": AUTO, "RenewPeriod": str(row["RenewPeriod"])}
            requests.append(("billing", "", "SetRenewal", renewal))
    changes = len(requests) + sum(map(len, machines.values()))
    for region, ids in machines.items():
        for start in range(0, len(ids), 100):
            batch = {"InstanceIds": ids[start : start + 100], "RenewFlag": AUTO}
            requests.append(("cvm", region, "ModifyInstancesRenewFlag", batch))
    return changes, requests


def main() -> None:
    command, threads = sys.argv[1:]
    with ThreadPoolExecutor(int(threads)) as pool:
        changes, requests = plan(pool)
        if command == "apply":
            # Mixed, so that threads draw on every service's rate at once.
            random.Random(0).shuffle(requests)
            list(pool.map(lambda request: call(*request), requests))
    print(json.dumps({"changes": changes}))


if __name__ == "__main__":
    main()
