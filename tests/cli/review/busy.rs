//! Several requests at once, and jobs that run late or again.

use serde_json::json;

use super::hosts::{Kind, refuse};
use super::team::{Team, purchase, renew};
use crate::support::Answer;

/// A purchase and a lapse risk, each reviewed before the other was merged. Gives `main` before
/// both, and after the first.
fn two_merged(kind: Kind) -> (Team, String, String) {
    let team = Team::with_request(kind, &(renew(1, "manual") + &purchase()));
    let before = team.repository.git(&["rev-parse", "main"]);
    team.review();
    team.next_request("main", "infra/more.hcl", &renew(2, "expire"));
    team.review();
    let mut merges = Vec::new();
    for _ in 0..2 {
        team.host.state().requests.swap(0, 1);
        let head = team.host.state().head.clone();
        team.merge_by(&[&["merge", "--no-ff", &head, "--message", "Merge"]]);
        merges.push(team.repository.head());
    }
    (team, before, merges.remove(0))
}

#[test]
fn two_requests_merged_back_to_back_are_applied_by_their_jobs() {
    for kind in Kind::ALL {
        let (team, _, first) = two_merged(kind);
        team.repository.git(&["checkout", &first]);
        team.apply(&[]).exits(0).prints("1 applied");
        team.repository.git(&["checkout", "main"]);
        team.apply(&[]).exits(0).prints("1 applied");
        assert_eq!(team.renewal(2), "expire");
        assert_eq!(team.repository.cloud.charges().len(), 1);
    }
}

#[test]
fn a_batch_in_one_push_is_applied_and_each_request_is_told() {
    let cases = [
        (Kind::GitHub, true),
        (Kind::GitHub, false),
        (Kind::GitLab, true),
    ];
    for (kind, has_history) in cases {
        let (team, before, first) = two_merged(kind);
        let project = &team.repository.project;
        let commits = json!([{"id": first}, {"id": team.repository.head()}]);
        let event = if has_history {
            json!({"before": before})
        } else {
            json!({"before": "f".repeat(40), "commits": commits})
        };
        project.write("../home/push.json", event.to_string());
        let event = project.path("../home/push.json");
        let push = [kind.pick(
            ("GITHUB_EVENT_PATH", event.to_str().unwrap()),
            ("CI_COMMIT_BEFORE_SHA", &before),
        )];
        team.apply(&[])
            .exits(1)
            .says("ins-00000003: it is not in the plan");
        let mut arguments = vec!["apply", "--reviewed", "--report"];
        arguments.extend(has_history.then_some("--allow-routine"));
        team.branch_job(&arguments, &push)
            .exits(0)
            .prints("2 applied");
        for request in &team.host.state().requests {
            assert!(request.comments[1].body.contains(": 2 applied"));
        }
    }
}

#[test]
fn a_link_that_lags_is_asked_for_again() {
    for kind in [Kind::GitHub, Kind::Gitea] {
        let team = Team::with_request(kind, &purchase());
        team.review();
        team.merge();
        let mut is_first = true;
        team.host.set_fault(move |seen, _| {
            let lags = seen.line.contains("/commits/") && std::mem::take(&mut is_first);
            lags.then(|| match kind {
                Kind::Gitea => refuse(404, "pull request does not exist"),
                _ => Answer::json(&json!([])),
            })
        });
        team.apply(&[]).exits(0).prints("1 applied");
    }
}

#[test]
fn an_old_job_reverts_nothing_and_still_does_what_is_wanted() {
    for kind in Kind::ALL {
        let team = Team::with_request(kind, &(renew(1, "auto") + &renew(2, "auto")));
        team.review();
        team.merge();
        let (old, digest) = (
            team.repository.head(),
            team.repository.run(&["plan", "--format", "json"]).json(),
        );
        team.next_request(
            "main",
            "infra/main.hcl",
            &(renew(1, "manual") + &renew(2, "auto")),
        );
        team.merge();
        team.repository.git(&["checkout", &old]);
        let expect = ["apply", "--expect", digest["digest"].as_str().unwrap()];
        for refused in [team.apply(&[]), team.branch_job(&expect, &[])] {
            refused.exits(1).says("ins-00000001: the newer commit");
        }
        assert!(team.repository.cloud.writes().is_empty());
        let nightly = team.branch_job(&["apply", "--allow-routine"], &[]);
        nightly.exits(1).prints("does not ask for it");
        assert_eq!(
            [1, 2].map(|number| team.renewal(number)),
            ["manual", "auto"]
        );
    }
}

#[test]
fn a_newer_commit_is_fetched_and_one_that_cannot_be_stops_a_repeated_job() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    team.review();
    team.merge();
    let git = |arguments: &[&str]| team.repository.git(arguments);
    git(&["clone", ".", "../origin"]);
    team.repository
        .project
        .write("../origin/infra/main.hcl", renew(1, "manual"));
    git(&["-C", "../origin", "commit", "--all", "--message", "Back"]);
    team.host.state().tip = git(&["-C", "../origin", "rev-parse", "HEAD"]);
    let again = [("GITHUB_RUN_ATTEMPT", "2")];
    team.apply(&again)
        .exits(1)
        .says("whose config cannot be fetched");
    git(&["remote", "add", "origin", "../origin"]);
    team.apply(&again).exits(1).says("does not ask for it");

    team.host.set_fault(|seen, _| {
        seen.line
            .contains("/branches/")
            .then(|| refuse(403, "Forbidden"))
    });
    team.apply(&again)
        .exits(1)
        .says("cannot tell whether main has a newer commit");
    assert!(team.repository.cloud.writes().is_empty());
    team.apply(&[]).exits(0).says("warning: cannot tell");
}

#[test]
fn a_plan_that_gets_dearer_for_the_same_commit_needs_a_newer_approval() {
    for kind in Kind::ALL {
        let team = Team::with_request(kind, &purchase());
        team.review();
        team.host.state().approve();
        team.change(3, json!({"price": 500}));
        team.plan().exits(0);
        team.comment(&[]).exits(0).says("asks for a new approval");
        // A later run neither says it again nor forgets it.
        team.change(3, json!({"price": 499}));
        team.review();
        let comments = team.host.state().comments.clone();
        assert_eq!(comments.len(), 2);
        assert!(
            comments[1]
                .body
                .contains("was 600.00 USD, and is now 6,000.00 USD")
        );

        team.merge();
        team.apply(&[])
            .exits(1)
            .says("nobody has approved it since");
        team.apply_routinely(&[], &[])
            .exits(1)
            .prints("nobody has approved it since");
        assert!(team.repository.cloud.charges().is_empty());
        team.host.state().approve();
        team.apply(&[]).exits(0);
    }
}

#[test]
fn a_risk_that_appears_in_a_second_run_is_announced_once_though_an_answer_is_lost() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "manual").replace("m1", "one"));
    team.review();
    team.host.state().approve();
    team.change(1, json!({"renewal": "auto"}));
    team.plan().exits(0);
    team.host.set_fault(|seen, state| {
        seen.body.contains("renewctl:notice").then(|| {
            state.answer(seen);
            Answer::http(502, &["retry-after: 0"], "")
        })
    });
    team.comment(&[("GITHUB_RUN_ATTEMPT", "2")]).exits(0);
    assert_eq!(team.host.writes(), ["POST", "POST"]);
    team.merge();
    team.apply(&[])
        .exits(1)
        .says("nobody has approved it since");
}

#[test]
fn a_merge_queue_does_not_replace_the_plan_that_was_read() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    team.plan().exits(0);
    let queued = team.comment(&[("GITHUB_EVENT_NAME", "merge_group")]);
    queued.exits(0).says("not posted");
    assert!(team.host.writes().is_empty());
}
