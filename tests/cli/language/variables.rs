use serde_json::json;

use super::{refused, value_of};
use crate::support::Project;

#[test]
fn the_last_option_beats_the_environment_which_beats_the_default() {
    let project = Project::with_config("variable \"team\" { default = \"default\" }");
    project.write("a.tfvars", "team = \"hcl\"");
    project.write("b.json", r#"{"team": "json"}"#);
    assert_eq!(value_of(&project, "var.team", &[]), "default");
    let project = project.env("RENEWCTL_VAR_team", "environment");
    for (options, wanted) in [
        (&[][..], "environment"),
        (&["--var-file", "a.tfvars"], "hcl"),
        (&["--var", "team=flag", "--var-file", "b.json"], "json"),
        (&["-var-file=b.json", "-var", "team=a=b"], "a=b"),
    ] {
        assert_eq!(value_of(&project, "var.team", options), wanted);
    }
}

#[test]
fn a_value_is_converted_to_its_type() {
    let project = Project::with_config(
        "variable \"rows\" { type = list(object({ id = string, months = optional(number, 1) })) }",
    );
    let given = r#"rows=[{id = 7}, {id = "b", months = "12"}]"#;
    assert_eq!(
        value_of(&project, "var.rows", &["--var", given]),
        json!([{"id": "7", "months": 1}, {"id": "b", "months": 12}])
    );
    project
        .run(&["validate", "--var", "rows=[{}]"])
        .exits(1)
        .says("invalid value for `var.rows`")
        .says("--var rows");
}

#[test]
fn a_failed_validation_gives_the_configs_own_message() {
    refused(
        r#"variable "months" {
  default = 7
  validation {
    condition     = var.months == 12
    error_message = "Buy a year, not ${var.months} months."
  }
}"#,
    )
    .says("Buy a year, not 7 months.");
}

#[test]
fn a_variable_with_no_value_stops_a_plan_and_only_warns_validate() {
    let project = Project::with_config("variable \"team\" {}");
    let message = "`var.team` has no value";
    project.run(&["validate"]).exits(0).says(message);
    project.run(&["plan"]).exits(1).says(message);
    project
        .run(&["validate", "--var", "taem=x"])
        .exits(1)
        .says("did you mean `team`?");
}

#[test]
fn an_undeclared_value_in_a_shared_file_is_not_shown() {
    let project = Project::with_config("locals {}");
    project.write("shared.tfvars", "secret_key = \"hunter2\"\n");
    let run = project.run(&["validate", "--var-file", "shared.tfvars"]);
    let run = run.exits(0).says("sets `secret_key`");
    assert!(!run.stderr.contains("hunter2"), "{run:?}");
}

#[test]
fn plantimestamp_is_now_and_the_same_throughout_a_config() {
    let project = Project::with_config("locals { now = plantimestamp() }");
    let before = jiff::Timestamp::now().as_second();
    let times = value_of(&project, "[local.now, plantimestamp()]", &[]);
    assert_eq!(times[0], times[1]);
    let now: jiff::Timestamp = times[0].as_str().unwrap().parse().unwrap();
    assert!((before..=jiff::Timestamp::now().as_second()).contains(&now.as_second()));
    let run = project.run(&["eval", "timestamp()"]);
    run.exits(1).says("`plantimestamp()`");
}
