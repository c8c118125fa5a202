//! What people bring with them from Terraform.

use serde_json::json;

use super::{refused, value_of};
use crate::support::hcl::{AUTO, BUY, policy_for_all, resource};
use crate::support::{Cloud, EVERYTHING_AUTO, Project, Run, machine};

const MACHINE: &str = "ins-r8hr2upy";

fn validate(project: &Project) -> Run {
    project.run(&["validate"]).exits(0)
}

#[test]
fn logic_short_circuits_but_changes_no_value_that_try_gave() {
    let values = value_of(
        &Project::empty(),
        r#"[false && [][0], true || [][0], [for x in [null, true] : x != null && x], try(true || [][0], "caught")]"#,
        &[],
    );
    assert_eq!(values, json!([false, true, [false, true], "caught"]));
    refused("locals { a = true && [][0] }").says("out of range");
    refused("locals { a = false && local.typo }").says("not declared");
}

#[test]
fn a_key_written_twice_keeps_its_last_value_and_warns_with_both_places() {
    let project = Project::with_config(
        "variable \"ids\" { default = {} }\nlocals {\n  web = \"a\"\n  ids = {\n    a = \"auto\"\n    (local.web) = \"expire\"\n  }\n}\n",
    );
    assert_eq!(value_of(&project, "local.ids.a", &[]), "expire");
    let run = validate(&project).says("the key \"a\" is written twice");
    run.says("main.hcl:5:5").says("main.hcl:6:");

    project.write("a.tfvars", "ids = {\n  b = 1\n  \"b\" = 2\n}\n");
    project.write("a.json", "{\"ids\": {\n\"b\": 1,\n\"b\": 2}}");
    project.write("a.csv", "id,n\nb,1\nc,1\nb,2\n");
    let zipped = r#"zipmap(csvdecode(file("a.csv"))[*].id, [1, 1, 2]).b"#;
    for (arguments, places) in [
        (&["var.ids.b", "--var-file=a.tfvars"][..], "a.tfvars:2:3"),
        (&["var.ids.b", "--var-file=a.json"], "a.json: lines 2 and 3"),
        (
            &[r#"jsondecode(file("a.json")).ids.b"#],
            "a.json: lines 2 and 3",
        ),
        (&[zipped], "a.csv, lines 2, 4"),
    ] {
        let run = project.run(&[&["eval"], arguments].concat()).exits(0);
        assert_eq!(run.says("the key \"b\"").says(places).json(), 2);
    }
}

#[test]
fn a_setting_that_only_a_conversion_uses_warns_where_none_can_happen() {
    let idle = resource(MACHINE, "purchase_months = 12\nconvert_data_disks = true");
    let other = resource("ins-4kq7m2xa", BUY);
    validate(&Project::with_config(&(idle.clone() + &other)))
        .says("`purchase_months` does nothing")
        .says("`convert_data_disks` does nothing");
    let months = policy_for_all("months", "purchase_months = 1");
    validate(&Project::with_config(&months)).says("does nothing");
    for config in [idle + &policy_for_all("buy", BUY), months + &other] {
        assert_eq!(validate(&Project::with_config(&config)).stderr, "");
    }
}

#[test]
fn a_value_that_terraform_would_pick_up_is_ignored_aloud() {
    for (file, text) in [
        ("terraform.tfvars", "team = \"b\"\nother = 1"),
        ("x.auto.tfvars", "team = \"b\""),
        ("terraform.tfvars.json", r#"{"team": "b"}"#),
    ] {
        let project = Project::with_config("variable \"team\" { default = \"a\" }");
        project.write(file, text);
        project.write("y.auto.tfvars", "unrelated = 1");
        let run = project.run(&["eval", "var.team"]);
        let run = run.says(&format!(
            "sets `team`, but is not read without `--var-file {file}`"
        ));
        assert_eq!(
            (run.json(), run.stderr.matches("warning").count()),
            (json!("a"), 1)
        );
        let named = project.run(&["validate", "--var-file", file]);
        assert!(!named.stderr.contains("not read"), "{named:?}");
    }
    let project = Project::with_config("variable \"team\" {}").env("TF_VAR_team", "b");
    validate(&project).says("TF_VAR_team is not read; set RENEWCTL_VAR_team");
}

#[test]
fn a_block_of_ours_in_a_tf_file_is_ignored_aloud() {
    let project = Project::with_config(EVERYTHING_AUTO);
    let theirs = "provider \"tencentcloud\" { region = \"ap-tokyo\" }\nresource \"tencentcloud_instance\" \"a\" {\n  limits {}\n}\n";
    project.write("main.tf", theirs);
    assert_eq!(validate(&project).stderr, "");
    project.write("renew.tf", resource(MACHINE, AUTO));
    let run = validate(&project).prints("0 resources");
    run.says("renew.tf is not read").says("renew.hcl");
}

const FOREIGN: [(&str, &str); 7] = [
    (
        "terragrunt.hcl",
        "include \"root\" { path = find_in_parent_folders() }\ninputs = {}",
    ),
    (
        "root.hcl",
        "remote_state { backend = \"cos\" }\nlocals { a = get_env(\"A\") }",
    ),
    (
        "image.pkr.hcl",
        "source \"tencentcloud-cvm\" \"a\" {}\nbuild {}",
    ),
    ("variables.pkr.hcl", "variable \"password\" {}"),
    (
        "main.tftest.hcl",
        "provider \"tencentcloud\" { region = \"a\" }\nrun \"a\" {}",
    ),
    ("backend.hcl", "region = \"ap-tokyo\""),
    ("prod.hcl", "bucket = \"state\""),
];

#[test]
fn other_tools_files_are_passed_over() {
    let project = Project::with_config(EVERYTHING_AUTO);
    for (name, text) in FOREIGN {
        project.write(name, text);
    }
    assert_eq!(validate(&project).prints("1 policy").stderr, "");
}

#[test]
fn a_config_is_never_passed_over_whatever_its_name() {
    for (name, theirs) in FOREIGN {
        let project = Project::empty();
        project.write(name, EVERYTHING_AUTO);
        validate(&project).prints("1 policy");
        project.write("main.hcl", "locals {}");
        for ours in ["polcy \"a\" {}", "provider \"tencentcloud\" { site = 1 }"] {
            project.write(name, format!("{theirs}\n{ours}\n"));
            project.run(&["validate"]).exits(1).says(name);
        }
        project.write(name, "policy \"a\" {\n");
        project.run(&["validate"]).exits(1).says(name);
    }
    refused("terraform {}\nprovider \"tencentcloud\" { profile = \"a\" }").says("`terraform`");
    let project = Project::with_config("locals { b = local.a }");
    project.write("backend.hcl", "locals { a = 1 }");
    assert_eq!(value_of(&project, "local.b", &[]), 1);
}

#[test]
fn a_sensitive_value_is_in_no_message() {
    let declare = |rest: &str| format!("variable \"token\" {{\nsensitive = true\n{rest}\n}}\n");
    let derived = declare("") + "locals { loud = upper(var.token) }\n";
    let rule = "validation {\ncondition = var.token == 1\nerror_message = \"Not ${var.token}.\"\n}";
    for config in [
        declare("type = number"),
        declare("type = list(string)"),
        declare(rule),
        derived.clone() + "locals { a = tonumber(local.loud) }",
        derived.clone() + &resource(MACHINE, "renewal = local.loud"),
        derived.clone() + &resource(MACHINE, "for_each = toset([local.loud])"),
        derived.clone() + &policy_for_all("p", "where = instance.age_days > local.loud"),
    ] {
        let cloud = Cloud::with_instances([machine(1, json!({}))]);
        let project = cloud.project(&config);
        project.write("a.tfvars", "token = \"hunter2\"");
        for option in ["--var=token=hunter2", "--var-file=a.tfvars"] {
            let run = project.run(&["plan", option]).exits(1);
            assert!(run.stderr.contains("sensitive") || run.stderr.contains("does not hold"));
            assert!(!run.stderr.to_lowercase().contains("hunter2"), "{run:?}");
        }
    }
    let project = Project::with_config(&derived);
    let shown = value_of(&project, "[local.loud]", &["--var", "token=hunter2"]);
    assert_eq!(shown, "(sensitive value)");
    let role = "assume_role {\nrole_arn = \"qcs:role\"\nexternal_id = var.token\n}";
    project.write(
        "role.hcl",
        format!("provider \"tencentcloud\" {{\n{role}\n}}"),
    );
    validate(&project.env("RENEWCTL_VAR_token", "a")).says("a saved plan");
}

#[test]
fn input_false_and_json_are_taken() {
    let cloud = Cloud::with_instances([machine(1, json!({"renewal": "manual"}))]);
    let project = cloud.project(EVERYTHING_AUTO);
    project.run(&["plan", "-input=false", "-out=p"]).exits(0);
    let shown = project.run(&["show", "-json", "p"]).exits(0).json();
    assert_eq!(shown["changes"][0]["after"]["renewal"], "auto");
    assert_eq!(project.run(&["validate", "-json"]).json()["valid"], true);
    project.run(&["apply", "-input=false"]).exits(1);
    assert!(cloud.writes().is_empty());
}
