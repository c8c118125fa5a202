use crate::support::Project;

#[test]
fn a_usage_error_exits_1_so_that_it_never_looks_like_drift() {
    Project::empty()
        .run(&["paln"])
        .exits(1)
        .says("unrecognized subcommand");
}

#[test]
fn version_help_and_completions_work() {
    let project = Project::empty();
    project
        .run(&["--version"])
        .exits(0)
        .prints(env!("CARGO_PKG_VERSION"));
    project.run(&["--help"]).exits(0).prints("Examples:");
    for shell in ["bash", "zsh", "fish", "powershell"] {
        project
            .run(&["completions", shell])
            .exits(0)
            .prints("sandbox");
    }
}

#[test]
fn help_and_usage_errors_heed_color_never() {
    let project = Project::empty().env("CLICOLOR_FORCE", "1");
    project.run(&["--help"]).prints("\u{1b}");
    let help = project.run(&["--color", "never", "--help"]).stdout;
    let usage = project
        .run(&["plan", "-no-color", "-lock=false"])
        .says("--lock")
        .stderr;
    assert!(!(help + &usage).contains('\u{1b}'));
}
