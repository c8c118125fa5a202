//! Disks, projects and the products that billing alone used to show.

use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, CHINA, column, instance, policy, resource};
use crate::support::{Cloud, Project, machine};

const MACHINE: &str = "ins-00000001";
const DISK: &str = "disk-00000001";

fn server(site: &str, machine_fields: Value, mut disk: Value) -> Cloud {
    (disk["id"], disk["attached_to"]) = (DISK.into(), MACHINE.into());
    let part = |id, bond| json!({"id": id, "attached_to": MACHINE, "bound": bond, "listed": true});
    Cloud::start(
        json!({"site": site, "instances": [machine(1, machine_fields), disk, part("disk-00000002", "system_disk")]}),
    )
}

fn one_of_each(fields: Value) -> Cloud {
    Cloud::with_instances(
        ["ins", "postgres", "disk", "cdb", "crs", "lhins"].map(|prefix| {
            let mut fields = fields.clone();
            fields["id"] = format!("{prefix}-00000001").into();
            fields
        }),
    )
}

#[test]
fn a_disk_at_odds_with_its_machine_is_warned_of() {
    let convert = "charge_type = \"prepaid\"\nconvert_data_disks = true";
    for (disk, settings, warning) in [
        (json!({}), AUTO, "while its machine ins-00000001 runs on"),
        (
            json!({"renewal": "auto"}),
            "renewal = \"expire\"",
            "goes on renewing",
        ),
        (
            json!({"charge_type": "postpaid"}),
            convert,
            "is pay-as-you-go",
        ),
    ] {
        let cloud = server("international", json!({}), disk);
        let warnings = &cloud.project(&resource(MACHINE, settings)).plan(0)["warnings"];
        assert_eq!(column(warnings, "id"), [DISK]);
        assert!(
            column(warnings, "message")[0].contains(warning),
            "{warnings}"
        );
    }
}

#[test]
fn include_disks_lends_a_machines_settings_unless_the_disk_has_its_own() {
    let cloud = server("international", json!({}), json!({}));
    let project = cloud.project(&resource(MACHINE, &format!("{AUTO}\ninclude_disks = true")));
    let plan = project.plan(0);
    assert_eq!(
        column(&plan["changes"], "address"),
        [
            "cvm_instance.ins-00000001",
            "cvm_instance.ins-00000001[\"disk-00000001\"]"
        ]
    );
    assert_eq!(plan["warnings"], json!([]));
    project.write("disk.hcl", instance(DISK, "renewal = \"expire\""));
    project.apply_saved(0);
    assert_eq!(
        [MACHINE, DISK].map(|id| cloud.instance(id)["renewal"].take()),
        ["auto", "expire"]
    );
}

#[test]
fn a_disk_is_paid_for_once_however_it_is_converted() {
    let hourly = || json!({"charge_type": "postpaid"});
    for more in [
        "include_disks = true",
        "include_disks = true\nconvert_data_disks = true",
    ] {
        let cloud = server("china", hourly(), hourly());
        let project = cloud.project(&(resource(MACHINE, &format!("{BUY}\n{more}")) + CHINA));
        assert_eq!(project.plan(0)["totals"][0]["cost"]["amount"], "720.00");
        project.apply_saved(0);
        let mut paid = Vec::from_iter(cloud.charges().iter().map(|it| it["id"].to_string()));
        paid.sort();
        assert_eq!(paid, [DISK, MACHINE].map(|id| json!(id).to_string()));
        assert_eq!(project.plan(0)["changes"], json!([]));
    }
    let cloud = server("international", hourly(), hourly());
    let blocked = cloud.project(&instance(DISK, BUY)).run(&["plan"]).exits(1);
    blocked.prints("the international site has no call to convert a disk to prepaid");
}

#[test]
fn a_disk_that_shares_its_machines_life_is_no_instance() {
    let cloud = server("international", json!({}), json!({}));
    cloud.edit(json!({"create": {"id": "disk-00000003", "attached_to": MACHINE, "bound": "not_portable", "listed": true}}));
    let listed = cloud
        .connect(Project::empty())
        .run(&["list", "--format", "json"])
        .json();
    assert_eq!(column(&listed["instances"], "id"), [DISK, MACHINE]);
    assert_eq!(listed["instances"][0]["attached_to"], MACHINE);
    let project = cloud.project(&instance("disk-00000003", "paid_through = \"2020-01-01\""));
    project
        .run(&["plan"])
        .exits(1)
        .prints("shares its machine's life");
}

#[test]
fn a_project_selects_from_every_product() {
    let cloud = one_of_each(json!({"project": "商城"}));
    cloud.edit(json!({"create": machine(2, json!({}))}));
    for selector in [
        "match {\nprojects = [\"商城\"]\n}",
        "where = instance.project == \"商城\"",
    ] {
        let project = cloud.project(&format!("policy \"shop\" {{\n{selector}\n{AUTO}\n}}\n"));
        assert_eq!(project.plan(0)["changes"].as_array().unwrap().len(), 6);
    }
    let listed =
        cloud
            .connect(Project::empty())
            .run(&["list", "--project", "默认项目", "--format", "json"]);
    assert_eq!(column(&listed.json()["instances"], "id"), ["ins-00000002"]);
}

#[test]
fn a_policy_converts_these_products_only_by_name() {
    for (from, settings, name) in [
        ("postpaid", BUY, "mysql"),
        ("prepaid", "charge_type = \"postpaid\"", "redis"),
    ] {
        let cloud = Cloud::with_instances(
            ["cdb", "crs"].map(|it| json!({"id": format!("{it}-00000001"), "charge_type": from})),
        );
        let project = cloud.project(&policy("old", "", settings));
        let converted = |plan: Value| {
            Vec::from_iter(
                plan["changes"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| it["product"].to_string()),
            )
        };
        assert_eq!(converted(project.plan(0)), [""; 0]);
        // Not even when another block has their service read.
        project.write(
            "other.hcl",
            policy("other", "", "paid_through = \"2020-01-01\""),
        );
        assert_eq!(converted(project.plan(0)), [""; 0]);
        project.write(
            "main.hcl",
            policy("new", &format!("products = [{name:?}]"), settings),
        );
        assert_eq!(converted(project.plan(0)).len(), 1);
    }
}

#[test]
fn an_old_where_sees_no_more_of_a_subscription_than_it_did() {
    let cloud = one_of_each(json!({"created": -400}));
    cloud.edit(json!({"create": {"id": "cdb-00000002", "charge_type": "postpaid"}}));
    let old = "where = instance.expires_in_days < 0 || try(instance.age_days > 30, false)\nrenewal = \"expire\"";
    let project = cloud.project(&policy("old", "types = [\"subscription\"]", old));
    let listed = project
        .run(&["list", "--unmanaged", "--format", "json"])
        .exits(0)
        .json();
    assert_eq!(listed["instances"].as_array().unwrap().len(), 7);
}

#[test]
fn a_products_name_covers_all_that_billing_lists_under_its_code() {
    let cloud = Cloud::with_instances([
        json!({"id": "host-1", "product": "p_cvm"}),
        json!({"id": "lhdisk-1", "product": "p_lighthouse"}),
    ]);
    for (name, id) in [("cvm", "host-1"), ("lighthouse", "lhdisk-1")] {
        let project = cloud.project(&policy("p", &format!("products = [{name:?}]"), AUTO));
        assert_eq!(column(&project.plan(0)["changes"], "id"), [id]);
        project.run(&["list", "--product", name]).prints(id);
    }
}

#[test]
fn a_plan_of_flags_calls_no_service_of_theirs() {
    let cloud = one_of_each(json!({"tags": {"env": "prod"}}));
    cloud.set_faults(
        ["cbs", "cdb", "redis", "lighthouse"]
            .map(|it| json!({"service": it, "effect": {"error": "InvalidAction"}}))
            .into(),
    );
    let project = cloud.project(&policy("all", "tags = { env = \"prod\" }", AUTO));
    assert_eq!(project.plan(0)["notes"], json!([]));
    assert_eq!(
        column(&project.apply_saved(0)["results"], "outcome"),
        ["applied"; 6]
    );
}

#[test]
fn a_restored_instance_is_not_isolated_whatever_billing_says() {
    let cloud = one_of_each(json!({"listed_as_isolated": true}));
    let project = cloud.project(&policy("all", "", AUTO));
    assert_eq!(project.plan(0)["warnings"], json!([]));
    assert_eq!(
        column(&project.apply_saved(0)["results"], "outcome"),
        ["applied"; 6]
    );
}

#[test]
fn what_billing_drops_for_a_moment_is_neither_done_nor_to_be_removed() {
    let cloud = Cloud::with_instances(
        ["postgres-00000001", "crs-00000001", "pack-1"]
            .map(|id| json!({"id": id, "renewal": "expire"})),
    );
    let manual = |id| cloud.project(&resource(id, "renewal = \"manual\""));
    let (database, others) = (
        manual("postgres-00000001"),
        ["crs-00000001", "pack-1"].map(manual),
    );
    database.run(&["plan", "--out", "plan.json"]).exits(0);
    for id in ["postgres-00000001", "crs-00000001", "pack-1"] {
        cloud.edit(json!({"change": {"id": id, "listed": false}}));
    }
    let run = database
        .run(&["apply", "plan.json", "--timeout", "1s"])
        .exits(1);
    run.prints("Not attempted")
        .prints("billing does not list it");
    database.run(&["plan"]).prints("so it may be set to expire");
    for project in others {
        let run = project.run(&["plan"]).exits(1).prints("billing");
        assert!(!run.stdout.contains("remove it"), "{}", run.stdout);
    }
}

#[test]
fn import_writes_every_product_and_plans_nothing() {
    let cloud = one_of_each(json!({"renewal": "auto"}));
    cloud.edit(json!({"create": {"id": "crs-00000002", "charge_type": "postpaid"}}));
    let project = cloud.connect(Project::empty());
    project.write(
        "main.hcl",
        project
            .run(&["import"])
            .exits(0)
            .prints("crs-00000002")
            .stdout,
    );
    let plan = project.plan(0);
    assert_eq!(
        (&plan["managed"], &plan["changes"]),
        (&json!(7), &json!([]))
    );
}

#[test]
fn a_machine_takes_no_disk_along_that_the_next_plan_would_convert_back() {
    let hourly = "charge_type = \"postpaid\"";
    for (both, for_machine, for_disk) in [("prepaid", hourly, BUY), ("postpaid", BUY, hourly)] {
        let fields = json!({"charge_type": both, "renewal": "auto"});
        let cloud = server("china", fields.clone(), fields);
        let machine = resource(
            MACHINE,
            &format!("{for_machine}\nconvert_data_disks = true"),
        );
        let hcl = format!("{CHINA}{machine}{}", instance(DISK, for_disk));
        let plan = cloud.project(&hcl).plan(1);
        assert_eq!(plan["changes"], json!([]));
        let reason = column(&plan["blocked"], "reason")[0];
        assert!(reason.ends_with(&format!("keeps {both}")), "{reason}");
    }
}
