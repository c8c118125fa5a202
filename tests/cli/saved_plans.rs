use serde_json::json;

use crate::money::{outcomes, shop};
use crate::support::hcl::{AUTO, resource};
use crate::support::{Cloud, Project, machine, utf16};

#[test]
fn a_saved_plan_is_the_json_plan_and_shows_without_the_cloud() {
    let (_cloud, project) = shop(json!({}));
    let text = project.run(&["plan", "-out=plan.json"]).exits(0).stdout;
    let json = project
        .run(&["plan", "--format", "json", "--out", "plan.json"])
        .exits(0)
        .stdout;
    assert_eq!(project.read("plan.json"), json);

    let offline = Project::empty();
    let windows = utf16(&json.replace('\n', "\r\n"));
    for content in [json.as_bytes(), &windows] {
        offline.write("plan.json", content);
        assert_eq!(offline.run(&["show", "plan.json"]).exits(0).stdout, text);
        assert_eq!(
            offline
                .run(&["show", "plan.json", "--format", "json"])
                .exits(0)
                .stdout,
            json
        );
    }
}

#[test]
fn a_plan_of_format_version_1_still_applies_and_keeps_its_digest() {
    let (cloud, project) = shop(json!({}));
    let fixture = include_str!("../fixtures/plan-v1.json");
    let digest = project.run(&["plan", "--format", "json"]).exits(0).json()["digest"].take();
    assert!(fixture.contains(digest.as_str().unwrap()));
    project.write("plan.json", fixture);
    assert_eq!(outcomes(&project, &["plan.json"], 0), ["applied"; 3]);
    assert_eq!(cloud.charges().len(), 2);
}

#[test]
fn a_move_to_postpaid_of_format_version_1_keeps_its_old_digest() {
    let project = crate::support::Project::empty();
    project.write(
        "plan.json",
        include_str!("../fixtures/plan-v1-postpaid.json"),
    );
    let run = project.run(&["show", "plan.json"]).exits(0);
    run.prints("1 paid term ended")
        .prints("Digest: eb373d4b2c590a5d");
}

#[test]
fn a_stale_plan_writes_nothing_and_names_the_instance() {
    for (edit, reason) in [
        (
            json!({"change": {"id": "ins-00000003", "renewal": "expire"}}),
            "it is now prepaid, expire",
        ),
        (
            json!({"change": {"id": "ins-00000003", "isolated": true}}),
            "it has been isolated",
        ),
        (json!({"delete": "ins-00000003"}), "it no longer exists"),
    ] {
        let (cloud, project) = shop(json!({}));
        project.run(&["plan", "--out", "plan.json"]).exits(0);
        cloud.edit(edit);
        project
            .run(&["apply", "plan.json"])
            .exits(1)
            .says("stale")
            .says("ins-00000003")
            .says(reason);
        assert_eq!(cloud.writes().len(), 0);
    }
}

#[test]
fn running_a_plan_again_resumes_it_and_never_pays_twice() {
    let (cloud, project) = shop(json!({}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    cloud.edit(
        json!({"change": {"id": "ins-00000001", "charge_type": "prepaid", "renewal": "auto"}}),
    );
    assert_eq!(
        outcomes(&project, &["plan.json"], 0),
        ["already", "applied", "applied"]
    );
    assert_eq!(outcomes(&project, &["plan.json"], 0), ["already"; 3]);

    cloud.edit(json!({"change": {"id": "ins-00000002", "charge_type": "postpaid"}}));
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .says("has been converted back");
    assert_eq!(cloud.charges().len(), 1);
}

#[test]
fn a_damaged_edited_or_newer_plan_is_refused() {
    let (cloud, project) = shop(json!({}));
    project.write("limits.hcl", "limits { max_changes = 1 }");
    project.run(&["plan", "--out", "plan.json"]).exits(1);
    let json = project.read("plan.json");
    let mut within_limits: serde_json::Value = json.parse().unwrap();
    within_limits["exceeded_limits"] = json!([]);
    for (content, error) in [
        (json[..json.len() / 2].to_owned(), "cut short"),
        (String::new(), "cut short"),
        (json.replace("\"months\": 12", "\"months\": 36"), "edited"),
        (within_limits.to_string(), "edited"),
        (
            json.replace("\"format_version\": 1", "\"format_version\": 3"),
            "newer renewctl",
        ),
        ("[1]".to_owned(), "not a saved plan"),
        ("[".repeat(100_000), "not a saved plan"),
    ] {
        project.write("plan.json", content);
        for command in ["show", "apply"] {
            project
                .run(&[command, "plan.json"])
                .exits(1)
                .says("plan.json")
                .says(error);
        }
    }
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn a_plan_is_bound_to_its_account_and_to_the_sandbox() {
    let (_cloud, project) = shop(json!({}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    project
        .run(&["apply", "plan.json", "--sandbox"])
        .exits(1)
        .says("not made in the sandbox");
    project
        .run(&["apply", "plan.json", "--target", "ins-00000001"])
        .exits(1)
        .says("applied as it is");
    let (other, _) = shop(json!({"account_id": 200_000_000_002_u64}));
    other
        .connect(project)
        .run(&["apply", "plan.json"])
        .exits(1)
        .says("the key belongs to account 200000000002");
    assert_eq!(other.writes().len(), 0);

    let project = Cloud::with_instances([]).project(&resource("postgres-6fego161", AUTO));
    project
        .run(&["--sandbox", "plan", "--out", "plan.json"])
        .exits(0);
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .says("cannot be applied anywhere else");
}

#[test]
fn the_digest_follows_changes_and_prices_and_nothing_else() {
    let (cloud, project) = shop(json!({}));
    let digest = || project.run(&["plan", "--format", "json"]).exits(0).json()["digest"].take();
    let first = digest();
    cloud.edit(json!({"change": {"id": "ins-00000003", "name": "renamed", "expires": 200}}));
    cloud.edit(json!({"balance": 5000}));
    assert_eq!(digest(), first);
    cloud.edit(json!({"change": {"id": "ins-00000001", "price": "49"}}));
    assert_ne!(digest(), first);
}

#[test]
fn a_move_to_postpaid_is_stale_once_the_instance_has_been_renewed() {
    let cloud = Cloud::with_instances([machine(1, json!({"expires": 2}))]);
    let project = cloud.project(&resource("ins-00000001", r#"charge_type = "postpaid""#));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    cloud.edit(json!({"change": {"id": "ins-00000001", "expires": 367}}));
    let run = project.run(&["apply", "plan.json"]).exits(1);
    run.says("it has been renewed");
    assert_eq!(cloud.writes().len(), 0);
}

#[cfg(unix)]
#[test]
fn a_plan_is_saved_through_a_link() {
    let (_cloud, project) = shop(json!({}));
    project.write("real.json", "an old plan");
    std::os::unix::fs::symlink("real.json", project.path("link.json")).unwrap();
    project.run(&["plan", "--out", "link.json"]).exits(0);
    assert!(project.path("link.json").is_symlink());
    project.run(&["show", "real.json"]).exits(0);
}
