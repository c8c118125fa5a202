//! `plan --base`.

use serde_json::{Value, json};

use super::team::{Repository, account, cloud, purchase, renew, resource};
use crate::support::{machine, subscription};

fn plan(repository: &Repository, more: &[&str]) -> Value {
    let arguments = [&["plan", "--base", "main", "--format", "json"], more].concat();
    repository.run(&arguments).exits(0).json()
}

/// The causes of the changes, which are sorted by address.
#[track_caller]
fn causes(repository: &Repository, more: &[&str]) -> Vec<Value> {
    let plan = plan(repository, more);
    assert_eq!(plan["base"]["problem"], Value::Null);
    let changes = plan["changes"].as_array().unwrap();
    changes
        .iter()
        .map(|change| change["cause"].clone())
        .collect()
}

fn edited(base: &str, edit: &str) -> Repository {
    let repository = Repository::new(account(), base);
    repository.project.write("infra/main.hcl", edit);
    repository
}

#[test]
fn the_edit_is_told_from_drift_with_one_reading_and_no_trace() {
    let base = renew(1, "auto") + &renew(2, "auto") + &purchase();
    let edit = renew(1, "auto") + &renew(2, "expire") + &purchase();
    let repository = edited(&base, &edit);
    let plain = repository.run(&["plan", "--format", "json"]).json();
    assert_eq!(plain["changes"][0].get("cause"), None);
    let requests = || repository.cloud.counts()["requests"].as_u64().unwrap();
    let (before, status) = (
        requests(),
        repository.git(&["status", "--short", "--ignored"]),
    );

    assert_eq!(causes(&repository, &[]), ["drift", "config", "drift"]);
    assert_eq!(requests(), 2 * before);
    assert_eq!(repository.git(&["status", "--short", "--ignored"]), status);
    assert_eq!(repository.project.read("infra/main.hcl"), edit);
    assert_eq!(plan(&repository, &[])["digest"], plain["digest"]);
    assert_eq!(
        causes(&repository, &["--target", "ins-00000001"]),
        ["drift"]
    );
}

#[test]
fn a_change_is_known_by_what_it_does_and_not_by_its_block() {
    let base = "policy \"all\" {\nmatch {}\nrenewal = \"auto\"\n}\n".to_owned() + &purchase();
    let restated = resource(1, "renewal = \"auto\"\nrenewal_period = \"1m\"");
    let longer = resource(2, "renewal = \"auto\"\nrenewal_period = \"1y\"");
    let repository = edited(
        &base,
        &(restated + &longer + &purchase().replace("12", "24")),
    );
    assert_eq!(causes(&repository, &[]), ["drift", "config", "config"]);
}

#[test]
fn a_base_without_a_config_or_with_a_broken_one_does_not_stop_the_plan() {
    let repository = edited("resource {{{", &renew(1, "auto"));
    let broken = plan(&repository, &[]);
    assert_eq!(broken["changes"][0]["cause"], "config");
    let problem = broken["base"]["problem"].as_str().unwrap();
    assert!(problem.contains("main.hcl:1:"), "{problem}");

    repository.project.write("new/main.hcl", renew(1, "auto"));
    let new = repository
        .project
        .run(&["-C", "new", "plan", "--base", "main"]);
    new.exits(0).prints("(caused by this edit)");
}

#[test]
fn a_ref_that_git_does_not_have_is_an_error_with_a_hint() {
    let repository = Repository::new(account(), &renew(1, "auto"));
    let typo = repository.run(&["plan", "--base", "mian"]).exits(1);
    typo.says("cannot compare with mian").says("spelling");
    for no_commit in [
        "--base=--output=x",
        "--base=main..edit",
        "--base=^main",
        "--base=main:infra",
        "--base=",
    ] {
        repository
            .run(&["plan", no_commit])
            .exits(1)
            .says("cannot compare with");
    }

    repository.commit("notes.txt", "");
    repository.git(&["clone", "--no-local", "--depth=1", ".", "../shallow"]);
    let shallow = ["-C", "../shallow/infra", "plan", "--base", "HEAD^"];
    let shallow = repository.project.run(&shallow).exits(1);
    shallow.says("shallow clone").says("fetch-depth: 0");
}

#[test]
fn a_variable_that_only_one_side_declares_goes_to_that_side() {
    let with = |name| {
        format!("variable \"{name}\" {{}}\n") + &resource(1, &format!("renewal = var.{name}"))
    };
    let repository = edited(&with("old"), &with("new"));
    let both = ["--var", "old=auto", "--var", "new=auto"];
    assert_eq!(causes(&repository, &both), ["drift"]);
    let typo = [&["plan", "--base", "main", "--var", "nwe=auto"], &both[..]].concat();
    repository.run(&typo).exits(1).says("does not declare");
}

#[test]
fn an_edit_of_a_tracked_variable_file_is_an_edit() {
    let config = "variable \"renewal\" { default = \"manual\" }\n".to_owned()
        + &resource(1, "renewal = var.renewal");
    let repository = Repository::new(account(), &config);
    let file = ["--var-file", "../prod.tfvars"];
    repository
        .project
        .write("prod.tfvars", "renewal = \"auto\"");
    assert_eq!(causes(&repository, &file), ["drift"]);
    repository.commit("prod.tfvars", "renewal = \"auto\"");
    assert_eq!(causes(&repository, &file), ["config"]);
    repository.git(&["branch", "--force", "main"]);
    assert_eq!(causes(&repository, &file), ["drift"]);
    repository.commit("prod.tfvars", "renewal = \"expire\"");
    assert_eq!(causes(&repository, &file), ["config"]);
}

#[test]
fn tags_are_read_when_only_the_base_needs_them() {
    let pack = subscription(1, json!({"tags": {"env": "prod"}}));
    let base = "policy \"prod\" {\nmatch { tags = { env = \"prod\" } }\nrenewal = \"auto\"\n}";
    let repository = Repository::new(cloud([pack]), base);
    let edit =
        "resource \"subscription\" \"pack\" {\nid = \"pack-00000001\"\nrenewal = \"auto\"\n}";
    repository.project.write("infra/main.hcl", edit);
    assert_eq!(causes(&repository, &[]), ["drift"]);

    let denied = json!([{"action": "GetResources", "effect": {"error": "UnauthorizedOperation"}}]);
    repository.cloud.set_faults(denied);
    let run = repository.run(&["plan", "--base", "main"]).exits(0);
    run.prints("the tags that it needs cannot be read");
}

#[test]
fn providers_are_matched_by_name_and_keep_their_own_reach() {
    let provider = |alias: &str, more: &str| {
        format!("provider \"tencentcloud\" {{\nalias = \"{alias}\"\n{more}\n}}\n")
    };
    let on = |number, alias| {
        resource(
            number,
            &format!("provider = tencentcloud.{alias}\nrenewal = \"auto\""),
        )
    };
    let (east, west) = (
        "regions = [\"ap-singapore\"]",
        "regions = [\"eu-frankfurt\"]",
    );
    let machines = [
        machine(1, json!({})),
        machine(2, json!({"region": "eu-frankfurt"})),
    ];
    let resources = on(1, "east") + &on(2, "west");
    let repository = Repository::new(cloud(machines), "");
    let edit = provider("west", west) + &provider("east", east) + &resources;
    for (base_of_west, expected) in [
        (west, "drift"),
        (east, "config"),
        ("allowed_account_ids = [\"100000000009\"]", "config"),
    ] {
        let base = provider("gone", "site = \"china\"")
            + &provider("east", east)
            + &provider("west", base_of_west);
        repository.commit("infra/main.hcl", &(base + &resources));
        repository.git(&["branch", "--force", "main"]);
        repository.project.write("infra/main.hcl", &edit);
        assert_eq!(causes(&repository, &[]), ["drift", expected]);
    }
}

#[test]
fn file_reads_the_base_and_stays_inside_its_directory() {
    let repository = Repository::new(account(), "");
    for path in ["outside.txt", "infra/.hidden", "infra/data/设置 1.txt"] {
        repository.project.write(path, "auto");
    }
    // Put straight into the index, as not every system can make links.
    let links = [
        ("in", "data"),
        ("out", "../outside.txt"),
        ("shy", ".hidden"),
        ("loop", "loop"),
    ];
    let base_reading = |expression: &str| {
        repository.commit(
            "infra/main.hcl",
            &resource(1, &format!("renewal = {expression}")),
        );
        for (name, target) in links {
            repository.project.write("../home/link", target);
            let blob = repository.git(&["hash-object", "-w", "../home/link"]);
            let entry = format!("120000,{blob},infra/{name}");
            repository.git(&["update-index", "--add", "--cacheinfo", &entry]);
        }
        repository.git(&["commit", "--message", "Add links"]);
        repository.git(&["branch", "--force", "main"]);
        repository.project.write("infra/main.hcl", renew(1, "auto"));
    };
    for allowed in [
        "file(\"in/设置 1.txt\")",
        "try(file(\"missing\"), \"auto\")",
    ] {
        base_reading(allowed);
        assert_eq!(causes(&repository, &[]), ["drift"]);
    }
    for (path, why) in [
        ("../outside.txt", "under its own directory"),
        (".hidden", "hidden files"),
        ("out", "leads out"),
        ("shy", "hidden files"),
        ("loop", "circle"),
    ] {
        base_reading(&format!("file(\"{path}\")"));
        let problem = plan(&repository, &[])["base"]["problem"].to_string();
        assert!(problem.contains(why), "{path}: {problem}");
    }
}
