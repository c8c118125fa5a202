use serde_json::json;

use crate::support::{Cloud, Project, database, machine, subscription};

fn round_trip(project: &Project, instances: usize) -> String {
    let run = |arguments: &[&str]| project.run(arguments).exits(0);
    // The shell has made the file by the time that `import > main.hcl` starts.
    project.write("main.hcl", "");
    let config = run(&["import"]).stdout;
    project.write("main.hcl", &config);
    run(&["fmt", "--check"]);
    let plan = run(&["plan", "--detailed-exitcode", "--format", "json"]).json();
    assert_eq!(plan["managed"], instances);
    config
}

#[test]
fn awkward_names_and_states_import_to_a_config_with_no_changes() {
    let names = [
        "web",
        "web",
        "WEB",
        "",
        "",
        "订单库",
        "${file(\"x\")}",
        "a\"b\\",
        "%{ if }",
        "9lives",
        "line\nbreak = 1",
        "“curly”，\u{a0}\u{202e}",
        "ins_00000003",
    ];
    let mut fleet: Vec<_> = names
        .iter()
        .enumerate()
        .map(|(number, name)| machine(number, json!({"name": name})))
        .collect();
    fleet.extend([
        machine(20, json!({"charge_type": "spot"})),
        machine(21, json!({"charge_type": "postpaid"})),
        machine(22, json!({"charge_type": "underwritten"})),
        machine(23, json!({"isolated": true})),
        machine(24, json!({"renewal": null, "renewal_period": "2y"})),
        machine(25, json!({"listed": false, "region": "ap-tokyo"})),
        database(1, json!({"renewal": "expire", "name": "web"})),
        subscription(
            1,
            json!({"renewal": null, "renewal_period": null, "region": null}),
        ),
        subscription(2, json!({"isolated": true, "renewal_period": "18m"})),
        json!({"id": "2024${x}\"pack"}),
    ]);
    let instances = fleet.len();
    let cloud = Cloud::with_instances(fleet);
    let config = round_trip(&cloud.connect(Project::empty()), instances);
    assert!(
        config.contains("resource \"cvm_instance\" \"web\" {")
            && config.contains("# 订单库, expires"),
        "{config}"
    );
}

#[test]
fn an_empty_account_imports() {
    let cloud = Cloud::with_instances([]);
    round_trip(&cloud.connect(Project::empty()), 0);
}

#[test]
fn the_imported_config_notices_a_later_change() {
    let cloud = Cloud::with_instances([database(
        1,
        json!({"renewal": "auto", "renewal_period": "1y"}),
    )]);
    let project = cloud.connect(Project::empty());
    round_trip(&project, 1);
    cloud.edit(json!({"change": {"id": "postgres-00000001", "renewal_period": "1m"}}));
    project
        .run(&["plan", "--detailed-exitcode"])
        .exits(2)
        .prints("+ renewal_period = \"1y\"");
}
