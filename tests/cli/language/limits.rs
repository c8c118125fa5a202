use super::refused;
use crate::support::Project;

/// Locals that each build on the one before, which `step` has as `_`.
fn chain(first: &str, step: &str, length: usize) -> String {
    let steps = (1..length).map(|number| {
        let before = format!("local.v{}", number - 1);
        format!("v{number} = {}\n", step.replace('_', &before))
    });
    format!("locals {{\nv0 = {first}\n{}}}\n", String::from_iter(steps))
}

#[test]
fn a_file_over_the_limit_is_refused() {
    let project = Project::empty();
    let file = std::fs::File::create(project.path("main.hcl")).unwrap();
    file.set_len((32 << 20) + 1).unwrap();
    project.run(&["validate"]).exits(1).says("limit of 32 MiB");
}

#[test]
fn deep_nesting_is_refused() {
    for (open, close) in [("[", "]"), ("(", ")"), ("{a=", "}"), ("\"${", "}\"")] {
        let nested = format!("{}1{}", open.repeat(100_000), close.repeat(100_000));
        refused(&chain(&nested, "", 1)).says("limit of 64 levels");
    }
    refused(&chain("1", "[_]", 200)).says("limit of 128 levels");
}

#[test]
fn a_long_run_of_operators_is_refused() {
    for link in ["-", "!", "1 + ", "true ? 1 : "] {
        refused(&chain(&format!("{}1", link.repeat(100_000)), "", 1)).says("limit of");
    }
}

#[test]
fn a_value_that_keeps_doubling_is_refused() {
    refused(&chain("1", "[_, _]", 60)).says("limit of 128 MiB");
}

#[test]
fn ten_thousand_locals_in_a_chain_and_ten_thousand_rows_are_fine() {
    let project = Project::with_config(&chain("0", "_ + 1", 10_000));
    let rows = (0..10_000).map(|number| format!("ins-{number:08}\n"));
    project.write("ids.csv", format!("id\n{}", String::from_iter(rows)));
    project.write(
        "rows.hcl",
        r#"resource "cvm_instance" "row" {
  for_each = toset(csvdecode(file("ids.csv"))[*].id)
  id       = each.key
}"#,
    );
    project
        .run(&["validate"])
        .exits(0)
        .prints("10000 resources");
}

#[test]
fn a_scenario_over_the_limit_is_refused() {
    let project = Project::empty();
    let file = std::fs::File::create(project.path("big.json")).unwrap();
    file.set_len((64 << 20) + 1).unwrap();
    let run = project.run(&["sandbox", "serve", "--scenario", "big.json"]);
    run.exits(1).says("limit of 64 MiB");
}

#[test]
fn a_limit_that_is_passed_in_a_key_is_reported() {
    let key = "length([for a in range(1000) : length([for b in range(1000) : replace(local.long, a, b)])])";
    let long = "format(\"%999s\", \"\")";
    refused(&format!(
        "locals {{\nlong = {long}\nmap = {{ ({key}) = 1 }}\n}}"
    ))
    .says("million steps");
}
