//! The whole way, from a branch to the cloud.

use serde_json::json;

use super::hosts::Kind;
use super::team::{Team, purchase, renew};

#[test]
fn an_edit_is_planned_reviewed_merged_and_applied() {
    for kind in Kind::ALL {
        let team = Team::with_request(kind, &renew(1, "auto"));
        let cloud = &team.repository.cloud;
        team.plan().exits(0);
        team.comment(&[]).exits(0).says("posted the plan");
        let first = team.host.only_comment();
        assert!(first.body.contains("1 to change, nothing to pay now"));

        let head = team.push(&(renew(1, "auto") + &purchase()));
        team.plan().exits(0);
        team.comment(&[]).exits(0).says("updated the plan");
        let second = team.host.only_comment();
        assert_eq!(second.id, first.id);
        assert!(second.body.contains("1 purchase for 600.00 USD"));
        // The request's own commit, and not the trial merge that was checked out.
        assert!(second.body.contains(&format!("Commit `{head}`")));
        assert!(cloud.writes().is_empty());

        team.merge();
        team.apply(&[]).exits(0).says("that was reviewed in");
        assert_eq!(cloud.instance("ins-00000001")["renewal"], "auto");
        assert_eq!(cloud.instance("ins-00000003")["charge_type"], "prepaid");
        let project = &team.repository.project;
        let journal = project.read("infra/.renewctl/journal.jsonl");
        assert!(journal.contains("ins-00000003"));

        team.apply(&[]).exits(0).prints("No changes");
        assert_eq!(cloud.charges().len(), 1);
    }
}

#[test]
fn a_cloud_that_changed_after_the_review_stops_the_apply() {
    let edits = [
        json!({"id": "ins-00000003", "price": 51}),
        json!({"id": "ins-00000001", "renewal": "expire"}),
    ];
    for (kind, edit) in Kind::BOTH.into_iter().zip(edits) {
        let team = Team::with_request(kind, &(renew(1, "manual") + &purchase()));
        let cloud = &team.repository.cloud;
        team.review();
        team.merge();
        cloud.edit(json!({ "change": edit }));

        let refused = team.apply(&[]).exits(1).prints("Purchases (1)");
        let refused = refused.says("the plan is not the one that was reviewed in");
        assert!(cloud.writes().is_empty());

        let (_, advice) = refused.stderr.split_once("run `renewctl ").unwrap();
        let advice: Vec<&str> = advice.split('`').next().unwrap().split(' ').collect();
        team.branch_job(&advice, &[]).exits(0);
        assert_eq!(cloud.charges().len(), 1);
    }
}

#[test]
fn squash_rebase_and_fast_forward_merges_count() {
    let other: &[&str] = &["commit", "--allow-empty", "--message", "Other work"];
    let ways: [&[&[&str]]; 3] = [
        &[&["merge", "--squash", "edit"], &["commit", "-m", "Squash"]],
        &[other, &["cherry-pick", "edit"]],
        &[&["merge", "--ff-only", "edit"]],
    ];
    for (way, kind) in ways.into_iter().zip(Kind::BOTH.into_iter().cycle()) {
        let team = Team::with_request(kind, &renew(1, "auto"));
        team.review();
        team.merge_by(way);
        team.apply(&[]).exits(0);
        let instance = team.repository.cloud.instance("ins-00000001");
        assert_eq!(instance["renewal"], "auto");
    }
}

#[test]
fn a_job_without_git_goes_by_the_variables_of_its_ci() {
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &renew(1, "auto"));
        team.review();
        let no_git = [("PATH", "/nonexistent")];
        let plan = ["plan", "--out", super::team::PLAN];
        team.request_job(&plan, &no_git).exits(0);
        team.comment(&no_git).exits(0).says("updated the plan");
        team.merge();
        team.apply(&no_git).exits(0).says("that was reviewed in");
    }
}

#[test]
fn a_config_error_is_an_annotation_on_its_line_in_the_repository() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "always"));
    team.plan()
        .exits(1)
        .says("::error file=infra/main.hcl,line=3");
}
