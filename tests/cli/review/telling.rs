//! What a request is told: its labels, a plan's failure, and the results.

use serde_json::json;

use super::hosts::{Kind, READ_ONLY_TOKEN};
use super::team::{PLAN, Repository, Team, account, purchase, renew};

#[test]
fn the_report_says_what_was_applied_paid_and_left() {
    for kind in Kind::ALL {
        let config = renew(1, "auto") + &renew(2, "manual") + &purchase();
        let team = Team::with_request(kind, &config);
        team.change(3, json!({"price": 100}));
        team.review();
        team.merge();
        team.change(2, json!({"renewal": "auto"}));
        team.apply_routinely(&["--report"], &[])
            .exits(1)
            .says("reported on");
        let report = team.host.state().comments[1].body.clone();
        for part in [
            "### Apply for `infra`: 2 applied, 1 left",
            "**Paid 1,200.00 USD.**",
            "paid 1,200.00 USD<br>order `",
            "| `ins-00000002` | prepaid, auto → prepaid, manual | it is not in the plan",
            "`renewctl apply --expect ",
        ] {
            assert!(report.contains(part), "{part}\n{report}");
        }
        // With nothing to do, there is nothing to add.
        team.change(2, json!({"renewal": "manual"}));
        team.apply_routinely(&["--report"], &[]).exits(0);
        assert_eq!(team.host.state().comments.len(), 2);
    }
}

#[test]
fn a_refusal_is_reported_and_a_report_that_fails_undoes_nothing() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    team.review();
    team.merge();
    team.change(3, json!({"price": 51}));
    let apply = ["apply", "--reviewed", "--report"];
    team.branch_job(&apply, &[]).exits(1);
    let report = team.host.state().comments[1].body.clone();
    assert!(report.contains(": nothing was written\n") && report.contains("is now 612.00 USD"));

    team.change(3, json!({"price": 50}));
    let run = team.branch_job(&apply, &[("GITHUB_TOKEN", READ_ONLY_TOKEN)]);
    run.exits(0).says("warning: the results were not posted");
    let outside = team
        .repository
        .run(&["apply", "--auto-approve", "--report"]);
    outside.exits(1).says("nothing was written");
}

#[test]
fn a_config_error_replaces_the_plan_until_it_is_mended() {
    for kind in Kind::ALL {
        let team = Team::with_request(kind, &purchase());
        team.review();
        team.push(&renew(1, "@all"));
        team.plan().exits(1);
        team.comment(&[]).exits(0).says("posted the plan's error");
        let body = team.host.only_comment().body;
        assert!(
            body.contains("`main.hcl:3:11`") && !body.contains("600.00"),
            "{body}"
        );

        team.push(&purchase());
        team.review();
        assert!(team.host.only_comment().body.contains("600.00 USD"));
        assert!(
            !team
                .repository
                .project
                .path("../home/plan.json.failed")
                .exists()
        );
    }
}

#[test]
fn an_outage_replaces_only_the_plan_of_an_older_commit_and_approves_nothing() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    team.review();
    let fail = || {
        let plan = team.request_job(
            &["plan", "--out", PLAN],
            &[("TENCENTCLOUD_SECRET_KEY", "wrong")],
        );
        plan.exits(1);
        team.comment(&[]).exits(0);
        team.host.only_comment().body
    };
    assert!(fail().contains("1 to change"));
    team.push(&purchase());
    assert!(fail().contains("There is no plan"));
    team.merge();
    team.apply(&[]).exits(1).says("shows an error, and no plan");
}

#[test]
fn a_failure_of_format_1_is_read() {
    let repository = Repository::new(account(), "");
    let failure = include_str!("../../fixtures/plan-failure-v1.json");
    repository.project.write("infra/plan.json.failed", failure);
    let run = repository.run(&["comment", "plan.json", "--dry-run"]);
    run.exits(0)
        .prints("### Plan for `infra`: failed")
        .prints("`main.hcl:3:11`");
}

#[test]
fn a_plan_that_fails_takes_the_earlier_one_with_it_and_no_other_file() {
    let repository = Repository::new(account(), &purchase());
    let project = &repository.project;
    repository.run(&["plan", "--out", "plan.json"]).exits(0);
    project.write("infra/main.hcl", renew(1, "always"));
    project.write("infra/notes.json", r#"{"digest": "mine"}"#);
    for file in ["plan.json", "notes.json"] {
        repository.run(&["plan", "--out", file]).exits(1);
    }
    repository.run(&["apply", "plan.json"]).exits(1);
    assert!(repository.cloud.writes().is_empty());
    assert_eq!(project.read("infra/notes.json"), r#"{"digest": "mine"}"#);
    assert!(
        !project.path("infra/plan.json").exists()
            && !project.path("infra/plan.json.failed").exists()
    );
}

#[test]
fn each_label_has_its_own_comment_and_approval() {
    let config = "variable \"id\" {}\n".to_owned()
        + &renew(0, "expire").replace("\"ins-00000000\"", "var.id");
    let team = Team::with_request(Kind::GitHub, &config);
    let (one, two) = ("--var=id=ins-00000001", "--var=id=ins-00000002");
    for (label, variable) in [("eu", one), ("us --> @all", two)] {
        team.request_job(&["plan", "--out", PLAN, variable], &[])
            .exits(0);
        team.request_job(&["comment", PLAN, "--label", label], &[])
            .exits(0);
    }
    assert!(
        team.host.state().comments[1]
            .body
            .contains("label `us --> @all`")
    );
    team.merge();
    team.apply_routinely(&[one], &[])
        .exits(1)
        .prints("has posted no plan");
    team.apply_routinely(&[two, "--label", "eu"], &[]).exits(1);
    team.apply_routinely(&[one, "--label", "eu"], &[]).exits(0);
    assert_eq!(
        [1, 2].map(|number| team.renewal(number)),
        ["expire", "manual"]
    );
}

#[test]
fn the_comment_names_renewctl_its_run_its_base_and_the_spending() {
    for (kind, run) in
        Kind::ALL
            .into_iter()
            .zip(["actions/runs/900", "-/jobs/5", "actions/runs/12"])
    {
        let team = Team::with_request(kind, &purchase());
        team.plan().exits(0);
        let main = team.repository.git(&["rev-parse", "main"]);
        team.request_job(
            &["plan", "--base", kind.pick("HEAD^1", &main), "--out", PLAN],
            &[],
        )
        .exits(0);
        let variables = [
            ("GITHUB_SERVER_URL", "https://git.example/"),
            ("GITHUB_RUN_ID", "900"),
            ("GITHUB_RUN_NUMBER", "12"),
            ("GITHUB_BASE_REF", "main"),
            ("CI_JOB_URL", "https://git.example/acme/billing/-/jobs/5"),
            ("CI_MERGE_REQUEST_TARGET_BRANCH_NAME", "main"),
            ("CI_MERGE_REQUEST_TARGET_BRANCH_SHA", &main),
        ];
        team.comment(&variables).exits(0);
        let body = team.host.only_comment().body;
        let link =
            format!("\n**renewctl** · [view the run](<https://git.example/acme/billing/{run}>)");
        for part in [&link, "Compared with `main`", "**Merging this spends money"] {
            assert!(body.contains(part), "{part}\n{body}");
        }
    }
}

#[test]
fn a_payment_that_billing_does_not_show_is_not_reported_as_none() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    team.review();
    team.merge();
    let denied =
        json!([{"action": "DescribeDealsByCond", "effect": {"error": "UnauthorizedOperation"}}]);
    team.repository.cloud.set_faults(denied);
    team.apply_routinely(&["--report"], &[]).exits(0);
    let report = team.host.state().comments[1].body.clone();
    for part in ["**What was paid is not known.**", "planned at 600.00 USD"] {
        assert!(report.contains(part), "{part}\n{report}");
    }
}
