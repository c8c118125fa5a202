//! What a config adds to the list.

use serde_json::json;

use super::{column, document, line_of};
use crate::support::{Cloud, machine, subscription};

const CONFIG: &str = r#"
resource "cvm_instance" "web" {
  id      = "ins-00000001"
  renewal = "auto"
}

policy "production" {
  match { tags = { env = "prod" } }
  renewal = "auto"
}
"#;

#[test]
fn the_strongest_block_is_shown_and_the_unmanaged_stand_out() {
    let production = || json!({"tags": {"env": "prod"}});
    let cloud = Cloud::with_instances([
        machine(1, production()),
        machine(2, production()),
        machine(3, json!({})),
        subscription(1, production()),
    ]);
    let project = cloud.project(CONFIG);
    assert_eq!(
        json!(column(&document(&project, &[]), "managed_by")),
        json!([
            "cvm_instance.web",
            "policy.production",
            null,
            "policy.production"
        ])
    );
    assert_eq!(
        column(&document(&project, &["--unmanaged"]), "id"),
        ["ins-00000003"]
    );
    let text = project
        .run(&["list"])
        .prints("4 instances, 1 unmanaged.")
        .stdout;
    assert!(line_of(&text, "ins-00000003").ends_with("UNMANAGED"));
}

#[test]
fn providers_choose_the_regions_and_an_account_is_listed_once() {
    let regions = ["ap-singapore", "ap-tokyo", "eu-frankfurt"]
        .iter()
        .enumerate();
    let cloud = Cloud::with_instances(regions.map(|(n, it)| machine(n, json!({"region": it}))));
    let project = cloud.project(
        r#"
        provider "tencentcloud" { regions = ["ap-singapore"] }
        provider "tencentcloud" {
          alias   = "asia"
          regions = ["ap-singapore", "ap-tokyo"]
        }
        "#,
    );
    assert_eq!(
        column(&document(&project, &[]), "region"),
        ["ap-singapore", "ap-tokyo"]
    );
    (project.run(&["list", "--region", "eu-frankfurt"]).exits(0)).says("eu-frankfurt was not read");
}
