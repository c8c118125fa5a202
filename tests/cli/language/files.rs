use serde_json::json;

use super::value_of;
use crate::support::{Project, utf16};

const FILES: [(&str, &str); 3] = [
    (
        "main.hcl",
        "variable \"team\" {}\nlocals {\n  note = <<-END\n    订单\n  END\n}\n",
    ),
    ("team.tfvars", "team = \"支付\"\n"),
    ("fleet.csv", "id,name\nins-r8hr2upy,网关\n"),
];

fn read_as(save: impl Fn(&str) -> Vec<u8>) -> String {
    let project = Project::empty();
    for (name, text) in FILES {
        project.write(name, save(text));
    }
    let expression = r#"[local.note, var.team, csvdecode(file("fleet.csv"))]"#;
    let run = project.run(&["eval", expression, "--var-file", "team.tfvars"]);
    assert_eq!(
        run.json(),
        json!(["订单\n", "支付", [{"id": "ins-r8hr2upy", "name": "网关"}]])
    );
    run.stderr
}

#[test]
fn every_unicode_form_and_line_end_gives_the_same_values() {
    let windows = |text: &str| text.replace('\n', "\r\n");
    assert_eq!(read_as(|text| text.trim_end().into()), "");
    assert_eq!(read_as(|text| format!("\u{feff}{text}").into()), "");
    assert_eq!(read_as(|text| windows(text).into()), "");
    assert_eq!(read_as(|text| utf16(&windows(text))), "");
}

#[test]
fn gbk_is_decoded_with_a_warning_for_each_file() {
    let warnings = read_as(|text| encoding_rs::GBK.encode(text).0.into());
    for (name, _) in FILES {
        let warning = format!("{name} is not UTF-8, so it was read as GB18030");
        assert!(warnings.contains(&warning), "{warnings}");
    }
}

#[test]
fn file_reads_only_what_is_under_the_directory_and_not_hidden() {
    let project = Project::empty();
    project.write("../home/outside.txt", "outside");
    project.write(".env", "hidden");
    project.write("data/inside.txt", "inside");
    assert_eq!(
        value_of(&project, r#"file("./data/inside.txt")"#, &[]),
        "inside"
    );
    let outside = project.path("../home/outside.txt");
    let mut cases = vec![
        ("../home/outside.txt", "only what is under"),
        (outside.to_str().unwrap(), "only what is under"),
        ("data/../.env", "hidden files"),
    ];
    #[cfg(unix)]
    for (link, target, cause) in [
        ("out", "../home/outside.txt", "leads out"),
        ("env", ".env", "hidden files"),
    ] {
        std::os::unix::fs::symlink(target, project.path(link)).unwrap();
        cases.push((link, cause));
    }
    for (path, cause) in cases {
        let expression = format!("try(file({path:?}), 0)");
        project.run(&["eval", &expression]).exits(1).says(cause);
    }
}

#[test]
fn gbk_that_happens_to_be_utf8_is_named_as_the_cause() {
    let project = Project::empty();
    let config = encoding_rs::GBK.encode("locals { team = \"系统\" }").0;
    project.write("main.hcl", config);
    let run = project.run(&["validate"]).exits(0);
    run.says("main.hcl may be GBK").says("\"系统\" in GBK");
}

#[test]
fn a_file_that_a_failed_export_left_empty_gets_a_warning() {
    let project = Project::with_config("locals { rows = csvdecode(file(\"a.csv\")) }");
    project.write("a.csv", "id,renewal\n");
    project.write("a.tfvars", "");
    let run = project
        .run(&["validate", "--var-file", "a.tfvars"])
        .exits(0);
    run.says("a.csv has no row").says("a.tfvars is empty");
}
