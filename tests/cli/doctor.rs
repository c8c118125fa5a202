//! `doctor`, the policies that it prints, and the hints for keys that fall short.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, policy_for_all, resource};
use crate::support::{
    Answer, BUY_EVERYTHING, Cloud, EVERYTHING_AUTO, Mock, Project, database, machine,
};

const PREFIXES: [&str; 6] = ["ins", "postgres", "disk", "cdb", "crs", "lhins"];
const SPEND: &str = "limits { max_spend = 9000 }\n";
/// The policy for planning in the docs of the first release.
const FIRST_POLICY: [&str; 13] = [
    "cvm:DescribeInstances",
    "cvm:DescribeZoneInstanceConfigInfos",
    "cvm:InquiryPriceModifyInstancesChargeType",
    "cvm:InquiryPriceRenewInstances",
    "finance:DescribeAccountBalance",
    "finance:DescribeRenewInstances",
    "postgres:DescribeDBInstances",
    "postgres:DescribeRegions",
    "postgres:InquiryPriceCreateDBInstances",
    "postgres:InquiryPriceRenewDBInstance",
    "region:DescribeRegions",
    "sts:GetCallerIdentity",
    "tag:GetResources",
];

/// One prepaid instance of each product, numbered 1, and a postpaid one, numbered 2.
fn fleet() -> Vec<Value> {
    let prepaid = PREFIXES.map(|it| json!({"id": format!("{it}-00000001"), "expires": 20}));
    let postpaid = (PREFIXES[..5].iter())
        .map(|it| json!({"id": format!("{it}-00000002"), "charge_type": "postpaid"}));
    let disks = [
        json!({"id": "disk-00000003", "attached_to": "ins-00000001", "expires": 20}),
        json!({"id": "disk-00000004", "attached_to": "ins-00000001", "bound": "system_disk", "listed": false}),
    ];
    prepaid.into_iter().chain(postpaid).chain(disks).collect()
}

fn keys(allow: &[impl AsRef<str>]) -> Value {
    let allow: Vec<&str> = allow.iter().map(AsRef::as_ref).collect();
    // The sandbox knows a disk's actions by their service.
    let disks = allow
        .iter()
        .filter(|it| it.contains("Disk"))
        .map(|it| it.replace("cvm:", "cbs:"));
    let allow: Vec<String> = disks.chain(allow.iter().map(|it| it.to_string())).collect();
    json!([{"secret_id": "sandbox-secret-id", "secret_key": "sandbox-secret-key", "allow": allow}])
}

fn provider(settings: &str) -> String {
    format!("provider \"tencentcloud\" {{\n{settings}\n}}\n")
}

fn texts(list: &Value) -> Vec<String> {
    serde_json::from_value(list.clone()).unwrap()
}

/// What is allowed, and what is denied.
fn policy(config: &str, job: &str) -> [Vec<String>; 2] {
    let policy = Project::with_config(config)
        .run(&["doctor", "--policy", job])
        .exits(0)
        .json();
    [0, 1].map(|index| texts(&policy["statement"][index]["action"]))
}

struct Findings(Vec<Value>);

impl Findings {
    #[track_caller]
    fn of(project: &Project, status: i32) -> Self {
        let report = project
            .run(&["doctor", "--format", "json"])
            .exits(status)
            .json();
        assert_eq!(report["ok"], status == 0);
        let lists = [&report["providers"][0]["checks"], &report["checks"]];
        Self(
            lists
                .iter()
                .flat_map(|it| it.as_array().unwrap().clone())
                .collect(),
        )
    }

    fn with(&self, name: &str, status: &str) -> Vec<&Value> {
        (self
            .0
            .iter()
            .filter(|it| it["name"] == name && it["status"] == status))
        .collect()
    }

    fn permissions(&self, status: &str) -> Vec<String> {
        (self
            .with("permissions", status)
            .iter()
            .flat_map(|it| texts(&it["permissions"])))
        .collect()
    }

    #[track_caller]
    fn has(&self, name: &str, status: &str, text: &str) -> &Self {
        let found = self
            .with(name, status)
            .iter()
            .any(|it| it.to_string().contains(text));
        assert!(found, "no {status} {name} with {text:?} in {:#?}", self.0);
        self
    }
}

#[test]
fn a_sound_account_passes_with_reads_alone_and_the_writes_are_named_as_untested() {
    let cloud = Cloud::with_instances(fleet());
    let project = cloud.project(&resource("ins-00000002", BUY));
    Findings::of(&project, 0)
        .has("key", "ok", "TENCENTCLOUD_SECRET_ID")
        .has("account", "ok", "100000000001 on the international site")
        .has("time zone", "ok", "(1 case)")
        .has("parts", "ok", "built-in disk")
        .has(
            "price",
            "ok",
            "prepaying ins-00000002 for a month: 50.00 USD",
        )
        .has("permissions", "untested", "cvm:ModifyInstancesChargeType")
        .has("permissions", "untested", "finance:trade")
        .has("plan", "ok", "1 change");
    let general = cloud.connect(Project::empty());
    Findings::of(&general, 0)
        .has("currency", "ok", "USD")
        .has("times", "ok", "(5 cases)");
    let run = general
        .run(&["doctor", "-vv"])
        .exits(0)
        .prints("as it never writes");
    let output = run.stdout + &run.stderr;
    assert!(!output.contains(cloud.secret_key()) && !output.contains(cloud.secret_id()));
    let counts = cloud.counts();
    for action in counts["actions"].as_object().unwrap().keys() {
        assert!(
            ["Describe", "Get", "Inquir"]
                .iter()
                .any(|verb| action.starts_with(verb)),
            "{action}"
        );
    }
}

#[test]
fn every_missing_permission_is_named_in_one_run() {
    let config = BUY_EVERYTHING.replace("match {}", "match { tags = { a = \"b\" } }");
    let [reads, _] = policy(&config, "plan");
    let cloud = Cloud::start(json!({"keys": keys(&["sts:GetCallerIdentity"])}));
    let findings = Findings::of(&cloud.project(&config), 1);
    let failed = findings.permissions("failed");
    for name in [
        "cvm:InquiryPriceModifyInstancesChargeType",
        "finance:DescribeAccountBalance",
        "tag:GetResources",
    ] {
        assert!(failed.iter().any(|it| it == name), "{name}");
    }
    let named = ["failed", "warning", "ok"].map(|status| findings.permissions(status));
    assert_eq!(named[2], ["sts:GetCallerIdentity"]);
    assert_eq!(
        BTreeSet::from_iter(named.concat()),
        BTreeSet::from_iter(reads)
    );
}

#[test]
fn a_key_with_the_first_policy_passes_with_warnings() {
    let cloud = Cloud::start(json!({"instances": fleet(), "keys": keys(&FIRST_POLICY)}));
    for project in [
        cloud.project(BUY_EVERYTHING),
        cloud.connect(Project::empty()),
    ] {
        Findings::of(&project, 0)
            .has("permissions", "warning", "tag:GetTagValues")
            .has(
                "instances",
                "warning",
                "lacks the permission cvm:DescribeDisks",
            );
    }
}

#[test]
fn a_wrong_site_key_or_clock_is_told() {
    let cloud = Cloud::start(
        json!({"site": "china", "clock_skew_seconds": 900, "instances": [database(1, json!({}))]}),
    );
    Findings::of(&cloud.project(EVERYTHING_AUTO), 1)
        .has("currency", "failed", "pays in CNY")
        .has("clock", "warning", "off, which renewctl corrects");
    let project = cloud
        .project(EVERYTHING_AUTO)
        .env("TENCENTCLOUD_SECRET_KEY", "wrong");
    Findings::of(&project, 1).has("account", "failed", "check that the key is whole");
    Findings::of(&Project::empty(), 1).has("key", "failed", "no key");
}

/// Doctor's findings when billing's listing is `listed`, whatever is asked of it.
fn with_listing(listed: Value, status: i32) -> Findings {
    let mock = Mock::start(move |seen| {
        let reply = match seen.action() {
            "GetCallerIdentity" => json!({"AccountId": "1"}),
            "DescribeRenewInstances" => json!({"InstanceList": [listed]}),
            "DescribeInstances" => json!({"TotalCount": 1, "InstanceSet": [{
                "InstanceId": "ins-00000001",
                "InstanceChargeType": "PREPAID",
                "RenewFlag": "NOTIFY_AND_AUTO_RENEW",
                "ExpiredTime": "2099-01-01T00:00:00Z",
            }]}),
            _ => json!({}),
        };
        Answer::reply(reply)
    });
    let config = provider("regions = [\"ap-singapore\"]") + &resource("ins-00000001", AUTO);
    let project = (Project::with_config(&config).env("RENEWCTL_ENDPOINT", mock.url()))
        .env("TENCENTCLOUD_SECRET_ID", "id")
        .env("TENCENTCLOUD_SECRET_KEY", "key");
    Findings::of(&project, status)
}

#[test]
fn an_assumption_that_does_not_hold_is_found() {
    let listed = |id, time| json!({"InstanceId": id, "ProductCode": "p_cvm", "RegionCode": "ap-singapore", "RenewFlag": "NOTIFY_AND_MANUAL_RENEW", "ExpireTime": time});
    with_listing(listed("ins-00000001", "2099-01-01 08:00:00"), 0)
        .has("time zone", "ok", "UTC+8")
        .has("flags", "warning", "ins-00000001");
    with_listing(listed("ins-00000001", "2099-01-01 00:00:00"), 1).has(
        "time zone",
        "failed",
        "ins-00000001",
    );
    with_listing(listed("ins-00000001", "2098-12-01 08:00:00"), 0).has(
        "time zone",
        "untested",
        "UTC+8",
    );
    with_listing(listed("cvm-1", "2099-01-01 08:00:00"), 1)
        .has("ids", "failed", "cvm-1")
        .has("listing", "warning", "ins-00000001");
}

#[test]
fn the_least_policies_are_enough_for_their_configs() {
    let date = "paid_through = timeadd(plantimestamp(), \"1000h\")";
    let each = |count, number, settings: &str| -> String {
        let block = |it| {
            format!(
                "resource \"instance\" \"{it}\" {{\nid = \"{it}-0000000{number}\"\n{settings}\n}}\n"
            )
        };
        PREFIXES[..count].iter().map(block).collect()
    };
    let to_postpaid = "charge_type = \"postpaid\"";
    for (site, blocks) in [
        (
            "international",
            policy_for_all("all", "renewal = \"auto\"\nrenewal_period = \"1y\""),
        ),
        ("international", each(6, 1, date)),
        (
            "international",
            resource("ins-00000001", &format!("{date}\ninclude_disks = true")),
        ),
        ("china", each(5, 2, BUY)),
        (
            "china",
            each(5, 1, to_postpaid).replace(
                "postgres-00000001\"\ncharge_type = \"postpaid\"",
                "postgres-00000001\"",
            ),
        ),
    ] {
        let config = provider(&format!("site = \"{site}\"")) + &blocks;
        for job in ["plan", "apply"] {
            let [allowed, denied] = policy(&config, job);
            for rule in denied {
                let covers = |it: &String| {
                    rule.strip_suffix('*')
                        .map_or(*it == rule, |start| it.starts_with(start))
                };
                assert!(!allowed.iter().any(covers), "{rule} for {config}");
            }
            let scenario = json!({"site": site, "instances": fleet(), "keys": keys(&allowed), "completion_ms": 0, "flag_lock_ms": 0});
            let cloud = Cloud::start(scenario);
            let project = cloud.project(&config);
            let mut run = project.run(&["plan", "-v", "--out", "plan.json"]).exits(0);
            if job == "apply" {
                run = project.run(&["apply", "-v", "plan.json"]).exits(0);
            }
            assert!(
                !run.stderr.contains("Unauthorized"),
                "{config}{}",
                run.stderr
            );
            assert_eq!(cloud.writes().is_empty(), job == "plan", "{config}");
        }
    }
}

#[test]
fn a_policy_for_flags_cannot_buy() {
    let config = provider("regions = [\"ap-tokyo\"]") + &resource("ins-00000001", AUTO);
    let [allowed, denied] = policy(&config, "apply");
    assert_eq!(
        allowed.join(" "),
        "cvm:DescribeInstances cvm:InquiryPriceRenewInstances cvm:ModifyInstancesRenewFlag \
         finance:DescribeRenewInstances finance:SetRenewal sts:GetCallerIdentity tag:GetTagValues"
    );
    for rule in [
        "cvm:ModifyInstancesChargeType",
        "cvm:Renew*",
        "finance:trade",
    ] {
        assert!(denied.iter().any(|it| it == rule), "{rule}");
    }
}

#[test]
fn every_action_in_the_source_is_in_a_policy() {
    let allowed = ["china", "international"]
        .map(|site| policy(&provider(&format!("site = \"{site}\"")), "apply")[0].join(" ") + " ");
    let declaration =
        regex::Regex::new(r#"const (\w+): Action =[^;]*\.action\(\s*"(\w+)""#).unwrap();
    let mut checked = 0;
    for directory in ["src/products", "src/tencent"] {
        for entry in
            std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(directory)).unwrap()
        {
            let source = std::fs::read_to_string(entry.unwrap().path()).unwrap_or_default();
            for found in declaration
                .captures_iter(&source)
                .filter(|it| !it[2].starts_with("AssumeRole"))
            {
                let has_row = source.contains(&format!("(&{}, Purpose::", &found[1]));
                assert!(
                    has_row && allowed.concat().contains(&format!(":{} ", &found[2])),
                    "{}",
                    &found[2]
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 40);
}

/// `RENEWCTL_UPDATE_DOCS=1 cargo test reference` rewrites them.
#[test]
fn the_reference_policies_are_current() {
    let list = |names: &[String]| {
        let services = names.chunk_by(|a, b| a.split(':').next() == b.split(':').next());
        let lines = services
            .flat_map(|it| it.chunks(3))
            .map(|it| format!("      \"{}\"", it.join("\", \"")));
        Vec::from_iter(lines).join(",\n")
    };
    let document = |[allowed, denied]: &[Vec<String>; 2]| {
        let [allow, deny] = [("allow", allowed), ("deny", denied)].map(|(effect, names)| {
            format!(
                "    {{\"effect\": \"{effect}\", \"resource\": [\"*\"], \"action\": [\n{}\n    ]}}",
                list(names)
            )
        });
        format!(
            "```json\n{{\n  \"version\": \"2.0\",\n  \"statement\": [\n{allow},\n{deny}\n  ]\n}}\n```\n"
        )
    };
    let [plan, apply] = ["plan", "apply"].map(|job| policy("", job));
    let [mut china, _] = policy(&provider("site = \"china\""), "apply");
    china.retain(|it| !apply[0].contains(it));
    let generated = format!(
        "<!-- generated -->\nFor every command that only reads:\n\n{}\nFor `apply`:\n\n{}\nThe China site also has `{}`.\n<!-- end -->",
        document(&plan),
        document(&apply),
        china.join("`, `")
    );
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/credentials.md");
    let page = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    let part = regex::Regex::new("(?s)<!-- generated -->.*<!-- end -->").unwrap();
    if std::env::var_os("RENEWCTL_UPDATE_DOCS").is_some() {
        std::fs::write(path, &*part.replace(&page, regex::NoExpand(&generated))).unwrap();
    } else {
        assert!(
            page.contains(&generated),
            "run RENEWCTL_UPDATE_DOCS=1 cargo test reference"
        );
    }
}

fn failing(fault: Value, config: &str) -> (Cloud, Project) {
    let instances = [
        machine(1, json!({})),
        machine(2, json!({"charge_type": "postpaid"})),
    ];
    let cloud = Cloud::start(
        json!({"instances": instances, "regions": {"ap-tokyo": {}}, "faults": [fault]}),
    );
    let project = cloud.project(config);
    (cloud, project)
}

#[test]
fn a_key_for_one_region_is_told_to_set_regions() {
    let fault = json!({"service": "cvm", "region": "ap-tokyo", "effect": {"error": "UnauthorizedOperation"}});
    let (cloud, project) = failing(fault, EVERYTHING_AUTO);
    project
        .run(&["plan"])
        .exits(1)
        .says("name them in the provider block's `regions`");
    Findings::of(&project, 1).has("permissions", "failed", "only in ap-singapore");
    Findings::of(
        &cloud.project(&(provider("regions = [\"ap-singapore\"]") + EVERYTHING_AUTO)),
        0,
    );
}

#[test]
fn a_misspelt_region_is_named_as_that() {
    let fault = json!({"service": "cvm", "effect": {"error": "InvalidParameterValue"}});
    let config = |region| provider(&format!("regions = [\"{region}\"]")) + EVERYTHING_AUTO;
    let (cloud, _) = failing(fault, "");
    cloud.edit(json!({"create": machine(3, json!({"region": "ap-tokio"}))}));
    (cloud.project(&config("ap-tokio")).run(&["plan"]).exits(1))
        .says("ap-tokio may be misspelt (did you mean ap-tokyo?)");
    let run = cloud.project(&config("ap-tokyo")).run(&["plan"]).exits(1);
    assert!(!run.stderr.contains("misspelt"));
    Findings::of(&cloud.project(&config("ap-singapur")), 1).has("regions", "failed", "ap-singapur");
}

#[test]
fn an_hourly_price_keeps_its_digits_and_one_that_is_refused_blocks_nothing() {
    let cloud = Cloud::start(json!({"site": "china", "instances": [
        {"id": "disk-00000001", "hourly_price": "0.0042"},
        {"id": "crs-00000001", "hourly_price": "0.1234"},
        {"id": "cdb-00000001"},
    ], "faults": [{"action": "DescribeDBPrice", "effect": {"error": "InvalidParameter"}}]}));
    let policy = "policy \"p\" {\nmatch { products = [\"disk\", \"redis\", \"mysql\"] }\ncharge_type = \"postpaid\"\n}";
    let project = cloud.project(&(provider("site = \"china\"") + policy));
    let plan = project.run(&["plan", "--format", "json"]).exits(0).json();
    let prices = (plan["changes"].as_array().unwrap().iter())
        .map(|it| it["hourly_price"]["amount"].as_str());
    assert_eq!(
        Vec::from_iter(prices),
        [None, Some("0.1234"), Some("0.0042")]
    );
}

#[test]
fn a_refused_order_gets_the_hint_for_its_cause() {
    for (code, hint) in [
        (
            "OperationDenied.TradePermissionError",
            "allow finance:trade",
        ),
        (
            "UnauthorizedOperation.NotHavePaymentRight",
            "allow finance:trade",
        ),
        ("UnauthorizedOperation.MFANotFound", "with an MFA code"),
        (
            "UnsupportedOperation.InstanceStateRescueMode",
            "is in rescue mode",
        ),
    ] {
        let fault = json!({"action": "ModifyInstancesChargeType", "effect": {"error": code}});
        let (_cloud, project) = failing(fault, &(resource("ins-00000002", BUY) + SPEND));
        project
            .run(&["apply", "--auto-approve"])
            .exits(1)
            .prints(hint);
    }
}
