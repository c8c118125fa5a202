use serde_json::json;

use super::refused;
use crate::support::Project;
use crate::support::hcl::{AUTO, resource};

#[test]
fn every_error_comes_at_once_with_its_place_and_the_nearest_name() {
    let config = r#"variable "months" { default = 12 }
resource "cvm_instance" "web" {
  id              = "ins-r8hr2upy"
  renwal          = "auto"
  charge_type     = "prepayed"
  purchase_months = var.monhts
}
resource "cvm_instanse" "db" {}
resource "postgres_instance" "orders" {
  id     = "ins-r8hr2upy"
  region = "evil.example/"
}
"#;
    let mut run = refused(config).says("renwal          = \"auto\"");
    for (place, advice) in [
        ("main.hcl:4:3", "did you mean `renewal`?"),
        ("main.hcl:5:21", "did you mean `prepaid`?"),
        ("main.hcl:6:21", "did you mean `months`?"),
        ("main.hcl:8:10", "did you mean `cvm_instance`?"),
        ("main.hcl:10:12", "that is the id of a `cvm_instance`"),
        ("main.hcl:11:12", "is not a region"),
    ] {
        run = run.says(place).says(advice);
    }
    let report = Project::with_config(config).run(&["validate", "--format", "json"]);
    let report = report.exits(1).json();
    assert_eq!(report["error_count"], 6);
    assert_eq!(
        report["diagnostics"][0]["places"],
        json!([{"file": "main.hcl", "line": 4, "column": 3, "label": ""}])
    );
}

#[test]
fn two_resources_for_one_instance_show_both_places() {
    let project = Project::with_config(&resource("ins-r8hr2upy", AUTO));
    let other = "resource \"cvm_instance\" \"b\" {\n  id = \" ins-r8hr2upy\\t\"\n}\n";
    project.write("other.HCL", other);
    project.write(".hidden.hcl", "not a config");
    let run = project.run(&["validate"]).exits(1);
    run.says("both name ins-r8hr2upy")
        .says("main.hcl:2:6")
        .says("other.HCL:2:8");
}

#[test]
fn a_typographic_character_is_named() {
    for (line, name) in [
        ("a = “auto”", "a curly quote"),
        ("a ＝ 1", "a full-width equals sign"),
        ("a = [1，2]", "a full-width comma"),
        ("a =\u{a0}1", "a no-break space"),
    ] {
        refused(&format!("locals {{\n{line}\n}}\n"))
            .says(name)
            .says("main.hcl:2:");
    }
}

#[test]
fn two_missing_quotes_do_not_swallow_an_attribute() {
    refused("locals {\n  a = \"one\n  b = two\"\n}\n").says("main.hcl:2:7");
}

#[test]
fn a_cycle_among_locals_is_shown() {
    refused("locals {\n  a = local.b\n  b = [local.c]\n  c = local.a\n}\n")
        .says("local.a -> local.b -> local.c -> local.a");
}

#[test]
fn an_error_in_for_each_names_the_element() {
    refused(
        r#"resource "cvm_instance" "web" {
  for_each = { good = "ins-r8hr2upy", bad = "ins-short" }
  id       = each.value
}"#,
    )
    .says(r#"cvm_instance.web["bad"]"#);
}

#[test]
fn a_control_character_in_the_source_does_not_reach_the_terminal() {
    let run = refused("locals {\n  a = nope(\"\u{1b}]0;title\u{7}\")\n}\n");
    assert!(!run.stderr.contains(['\u{1b}', '\u{7}']), "{run:?}");
}
