use crate::support::{Project, Run, utf16};

const UNTIDY: &str = include_str!("../../fixtures/fmt/untidy.hcl");
/// What `terraform fmt` 1.11 makes of it.
const TIDY: &str = include_str!("../../fixtures/fmt/tidy.hcl");

#[test]
fn fmt_gives_what_terraform_gives_and_check_writes_nothing() {
    let project = Project::with_config(UNTIDY);
    project
        .run(&["fmt", "--check", "--diff"])
        .exits(1)
        .prints("@@ -");
    assert_eq!(project.read("main.hcl"), UNTIDY);
    assert_eq!(project.run(&["fmt"]).exits(0).stdout, "main.hcl\n");
    assert_eq!(project.read("main.hcl"), TIDY);
    assert_eq!(project.run(&["fmt", "--check"]).exits(0).stdout, "");
}

#[test]
fn a_file_keeps_its_encoding_and_line_ends() {
    let forms: [fn(&str) -> Vec<u8>; 3] = [
        utf16,
        |text| format!("\u{feff}{text}").into(),
        |text| encoding_rs::GBK.encode(text).0.into(),
    ];
    for save in forms {
        let project = Project::empty();
        project.write("a.tfvars", save("a=\"订单\" # 注\r\nlonger=1\r\n"));
        project.run(&["fmt"]).exits(0);
        assert_eq!(
            std::fs::read(project.path("a.tfvars")).unwrap(),
            save("a      = \"订单\" # 注\r\nlonger = 1\r\n")
        );
    }
}

#[test]
fn a_broken_file_is_left_alone_and_the_others_are_formatted() {
    let project = Project::with_config("a=[\n");
    project.write("other.hcl", "a=1\n");
    project.run(&["fmt"]).exits(1).says("main.hcl:1:3");
    assert_eq!(project.read("main.hcl"), "a=[\n");
    assert_eq!(project.read("other.hcl"), "a = 1\n");
}

#[test]
fn only_the_named_files_and_directories_are_formatted() {
    let project = Project::empty();
    for name in ["a.hcl", "b.hcl", "x/c.tfvars", "x/y/d.hcl", ".git/e.hcl"] {
        project.write(name, "a=1\n");
    }
    let changed = |arguments: &[&str]| project.run(arguments).stdout.replace('\\', "/");
    assert_eq!(changed(&["fmt", "-check", "x"]), "x/c.tfvars\n");
    let run = project.run(&["fmt", "missing.hcl", "a.hcl"]);
    assert_eq!(run.exits(1).says("missing.hcl").stdout, "a.hcl\n");
    assert_eq!(
        changed(&["fmt", "-recursive"]),
        "b.hcl\nx/c.tfvars\nx/y/d.hcl\n"
    );
    assert_eq!(project.read("x/y/d.hcl"), "a = 1\n");
}

#[test]
fn standard_input_goes_to_standard_output() {
    let project = Project::empty();
    let piped = |text: &str, arguments: &[&str]| {
        project.write("input", text);
        let input = std::fs::File::open(project.path("input")).unwrap();
        Run::from(project.command(arguments).stdin(input).output().unwrap())
    };
    assert_eq!(piped("a=1\r\n", &["fmt", "-"]).exits(0).stdout, "a = 1\r\n");
    assert_eq!(piped(TIDY, &["fmt", "-no-color", "-"]).stdout, TIDY);
    assert_eq!(piped("a=1\n", &["fmt", "-check", "-"]).exits(1).stdout, "");
    let broken = piped("a=[\n", &["fmt", "-"]).exits(1);
    assert_eq!(broken.says("<stdin>:1:3").stdout, "");
}
