//! The configs in `examples/`, on the built-in account.

use crate::support::Project;
use crate::support::hcl::column;

/// Checks the example, applies it, and gives the addresses that it changed.
fn converge(name: &str) -> Vec<String> {
    let project = Project::example(name);
    project.run(&["fmt", "--check"]).exits(0);
    let plan = project.run(&["--sandbox", "plan", "--out=plan.json", "--format=json"]);
    let plan = plan.exits(0).json();
    project.run(&["--sandbox", "apply", "plan.json"]).exits(0);
    project
        .run(&["--sandbox", "plan", "--detailed-exitcode"])
        .exits(0);
    let addresses = column(&plan["changes"], "address");
    addresses.into_iter().map(str::to_owned).collect()
}

#[test]
fn the_tag_policy_converges() {
    assert_eq!(
        converge("tag-policy"),
        [
            r#"policy.not_production["ins-m0e8r3kd"]"#,
            r#"policy.not_production["ins-y7l1h4xi"]"#,
            r#"policy.not_production["lhins-7e4gx2ok"]"#,
            r#"policy.not_production["postgres-v0t6fs8g"]"#,
            r#"policy.production["disk-3n6yb0rf"]"#,
            r#"policy.production["ins-b2y6f0js"]"#,
            r#"policy.production["ins-q9a3n7cf"]"#,
            r#"policy.production["postgres-6fego161"]"#,
            r#"policy.stale["ins-z1p9s4hv"]"#,
        ]
    );
}

#[test]
fn the_spreadsheet_converges() {
    assert_eq!(
        converge("spreadsheet"),
        [
            r#"instance.sheet["ins-b2y6f0js"]"#,
            r#"instance.sheet["ins-l6h9y0dq"]"#,
            r#"instance.sheet["ins-q9a3n7cf"]"#,
            r#"instance.sheet["postgres-6fego161"]"#,
        ]
    );
}

#[test]
fn the_renewals_converge() {
    assert_eq!(
        converge("paid-through"),
        [
            "instance.forgotten",
            "instance.web",
            r#"instance.web["disk-8w2kd5hq"]"#
        ]
    );
}
