//! One comment for each directory, kept current.

use super::hosts::{APP_TOKEN, Kind, READ_ONLY_TOKEN};
use super::team::{PLAN, Team, renew};

#[test]
fn ours_is_found_on_any_page_and_among_copies_by_others() {
    for kind in Kind::ALL {
        let team = Team::with_request(kind, &renew(1, "auto"));
        team.review();
        let ours = team.host.only_comment();
        {
            let mut state = team.host.state();
            state.comments.clear();
            for _ in 0..230 {
                state.add_comment("visitor", &ours.body);
            }
            state.add_comment(kind.job_account(), &format!("> {}", ours.body));
            state.add_comment(kind.job_account(), &ours.body);
        }
        team.push(&renew(1, "expire"));
        team.review();
        let comments = team.host.state().comments.clone();
        let is_updated = comments.iter().map(|c| c.body.contains("lapse risk"));
        assert_eq!(
            Vec::from_iter(is_updated),
            [vec![false; 231], vec![true]].concat()
        );
    }
}

#[test]
fn an_identical_body_is_not_sent_again_but_an_edited_one_is_restored() {
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &renew(1, "auto"));
        team.review();
        let posted = team.host.only_comment().body;
        team.plan().exits(0);
        team.host.state().comments[0].body = posted.replace('\n', "\r\n");
        team.comment(&[]).exits(0).says("is up to date");
        assert_eq!(team.host.writes(), ["POST"]);

        team.host.state().comments[0].body.push_str("\nLooks free!");
        team.comment(&[]).exits(0).says("updated the plan");
        assert_eq!(team.host.only_comment().body, posted);
    }
}

#[test]
fn no_changes_make_no_first_comment_but_update_an_existing_one() {
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &renew(2, "manual"));
        team.plan().exits(0);
        team.comment(&[]).exits(0).says("no changes, so no comment");
        assert!(team.host.writes().is_empty());

        team.push(&renew(9, "auto"));
        team.plan().exits(1);
        team.comment(&[]).exits(0);
        assert!(team.host.only_comment().body.contains("1 blocked"));

        team.push(&renew(2, "manual"));
        team.review();
        assert!(team.host.only_comment().body.contains(": no changes\n"));
    }
}

#[test]
fn a_slow_job_does_not_replace_a_newer_plan() {
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &renew(1, "auto"));
        team.plan().exits(0);
        let project = &team.repository.project;
        project.write("../home/old.json", project.read("../home/plan.json"));
        team.push(&renew(1, "expire"));
        team.review();
        let slow = team.request_job(&["comment", "../../home/old.json"], &[]);
        slow.exits(0).says("not posted: the plan is for commit");
        assert_eq!(team.host.writes(), ["POST"]);
    }
}

#[test]
fn the_comment_on_a_merged_request_is_left_as_the_record() {
    let team = Team::with_request(Kind::GitLab, &renew(1, "auto"));
    team.review();
    team.merge();
    team.apply(&[]).exits(0);
    team.plan().exits(0);
    team.comment(&[]).exits(0).says("is merged");
    assert_eq!(team.host.writes(), ["POST"]);
}

#[test]
fn each_directory_has_its_own_comment_and_approval() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    let project = &team.repository.project;
    project.write("infra/eu west/main.hcl", renew(2, "auto"));
    team.push(&renew(1, "auto"));
    team.review();
    let mut plan = project.command(&["-C", "infra/eu west", "plan", "--out", "../eu.json"]);
    assert!(plan.output().unwrap().status.success());
    team.request_job(&["comment", "eu.json"], &[]).exits(0);
    let comments = team.host.state().comments.clone();
    assert_eq!(comments.len(), 2);
    assert!(comments[1].body.contains("### Plan for `infra/eu west`"));

    team.merge();
    team.apply(&[]).exits(0);
    let renewal = |id| team.repository.cloud.instance(id)["renewal"].clone();
    assert_eq!(
        ["ins-00000001", "ins-00000002"].map(renewal),
        ["auto", "manual"]
    );
}

#[test]
fn a_read_only_token_gets_a_clear_message() {
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &renew(1, "auto"));
        team.plan().exits(0);
        let run = team.comment(&[(team.token_variable(), READ_ONLY_TOKEN)]);
        let run = run.exits(1).says("read-only, as on a request from a fork");
        run.says(kind.pick("pull-requests: write", "the scope `api`"));
        assert_eq!(team.host.writes(), ["POST"]);
    }
}

#[test]
fn another_apps_token_has_to_name_its_account() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    team.plan().exits(0);
    let app = ("GITHUB_TOKEN", APP_TOKEN);
    let run = team.comment(&[app]).exits(1);
    run.says("set RENEWCTL_COMMENT_AUTHOR to billing-app[bot]");
    assert!(team.host.state().comments.is_empty());

    let named = [app, ("RENEWCTL_COMMENT_AUTHOR", "billing-app[bot]")];
    team.comment(&named).exits(0).says("posted");
    team.comment(&named).exits(0).says("up to date");
}

#[test]
fn a_dry_run_prints_the_comment_and_needs_nothing() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    team.plan().exits(0);
    let dry_run = ["comment", PLAN, "--dry-run"];
    let offline = team.repository.run(&dry_run).exits(0);
    assert!(offline.stdout.starts_with("<!-- renewctl:plan:"));
    let in_ci = team.request_job(&dry_run, &[("GITHUB_TOKEN", "")]).exits(0);
    assert!(team.host.writes().is_empty());
    team.comment(&[]).exits(0);
    assert_eq!(in_ci.stdout.trim_end(), team.host.only_comment().body);
}

#[test]
fn what_a_job_lacks_is_named() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    team.plan().exits(0);
    for (variable, message) in [
        (("GITHUB_TOKEN", ""), "there is no token for GitHub"),
        (("GITHUB_TOKEN", "wrong-token-1"), "wrong or has expired"),
        (("GITHUB_TOKEN", "two\nline-token-1"), "line break"),
        (("GITHUB_API_URL", ""), "GITHUB_API_URL is not set"),
        (("GITHUB_API_URL", "ftp://127.0.0.1"), "https://"),
        (("GITHUB_REPOSITORY", "billing"), "OWNER/NAME"),
        (("GITHUB_REPOSITORY", "acme/other"), "404 Not Found"),
    ] {
        team.comment(&[variable]).exits(1).says(message);
    }
    let no_request = team.branch_job(&["comment", PLAN], &[]).exits(1);
    no_request.says("--pull-request N");
    let named = team.branch_job(&["comment", PLAN, "--pull-request", "7"], &[]);
    named.exits(0).says("pull request #7");
}
