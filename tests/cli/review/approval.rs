//! What `apply --expect` and `apply --reviewed` take as approval, and what they do not.

use super::hosts::{Kind, ROBOT_TOKEN, State, refuse};
use super::team::{PLAN, Repository, Team, account, purchase, renew};

#[track_caller]
fn refuses(team: &Team, why: &str) {
    // With no time to wait for the host to link the commit.
    let run = team.branch_job(&["apply", "--reviewed", "--timeout", "0s"], &[]);
    let run = run.exits(1).says(why);
    run.prints("Purchases (1)").says("renewctl apply --expect ");
    assert!(team.repository.cloud.writes().is_empty());
}

#[test]
fn expect_applies_only_the_plan_with_that_digest() {
    let repository = Repository::new(account(), &purchase());
    let plan = repository.run(&["plan", "--format", "json"]).json();
    let digest = plan["digest"].as_str().unwrap();

    let other = ["apply", "--auto-approve", "--expect", &"0".repeat(64)];
    let refused = repository.run(&other).exits(1).prints("600.00 USD");
    refused.says(&format!("renewctl apply --expect {digest}"));
    let short = repository.run(&["apply", "--expect", &digest[..12]]);
    short.exits(1).says("64 hexadecimal digits");
    let both = repository.run(&["apply", "--reviewed", "--expect", digest]);
    both.exits(1).says("cannot be used with");
    assert!(repository.cloud.writes().is_empty());

    let expect = ["apply", "--expect", &digest.to_uppercase()];
    repository.run(&expect).exits(0);
    assert_eq!(repository.cloud.charges().len(), 1);
}

#[test]
fn only_our_own_untouched_comment_from_before_the_merge_counts() {
    type Tamper = fn(&mut State);
    let cases: [(Tamper, &str); 8] = [
        (
            |state| state.comments[0].author = "visitor".into(),
            "one by visitor does not count",
        ),
        (
            |state| state.comments[0].body = state.comments[0].body.replace("600.00", "6.00"),
            "has been edited",
        ),
        (
            // Another workflow of the same account, which repeats what someone wrote.
            |state| state.comments[0].body.insert_str(0, "You wrote:\n"),
            "has posted no plan",
        ),
        (
            |state| {
                let first = state.comments[0].clone();
                state.add_comment(&first.author, &(first.body + "!"));
            },
            "several plans that differ",
        ),
        (
            |state| state.requests[0].comments[0].updated_at = state.now(),
            "after the merge",
        ),
        (|state| state.head = "f".repeat(40), "not for the last one"),
        (
            |state| state.target_branch = "scratch".into(),
            "merged into another branch",
        ),
        (|state| state.merged_at = None, "is not merged"),
    ];
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &purchase());
        team.review();
        team.merge();
        let (comment, head) = (team.host.only_comment(), team.host.state().head.clone());
        let merged_at = team.host.state().merged_at;
        for (tamper, why) in cases {
            tamper(&mut team.host.state());
            refuses(&team, why);
            let mut state = team.host.state();
            (state.comments, state.head) = (vec![comment.clone()], head.clone());
            (state.merged_at, state.target_branch) = (merged_at, "main".into());
        }
        team.apply(&[]).exits(0);
    }
}

#[test]
fn a_push_without_a_request_is_not_approved_by_an_earlier_one() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    team.review();
    team.merge();
    team.host.state().tip = team.repository.commit("notes.txt", "pushed directly");
    refuses(&team, "no merged request brought commit");
}

#[test]
fn a_request_without_changes_approves_none() {
    let prepaid =
        serde_json::json!({"id": "ins-00000003", "charge_type": "prepaid", "renewal": "auto"});
    let postpaid = serde_json::json!({"id": "ins-00000003", "charge_type": "postpaid"});
    let team = Team::with_request(Kind::GitLab, &purchase());
    let change = |change| (team.repository.cloud).edit(serde_json::json!({ "change": change }));
    change(prepaid);
    team.review();
    team.merge();
    team.apply(&[]).exits(0).prints("No changes");
    change(postpaid);
    refuses(&team, "has posted no plan for the directory \"infra\"");
}

#[test]
fn a_plan_shown_as_over_a_limit_stays_unapproved_when_the_limit_goes() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    team.repository.git(&["checkout", "main"]);
    let limits = "infra/limits.hcl";
    team.repository.commit(limits, "limits { max_spend = 10 }");
    team.plan().exits(1);
    team.comment(&[]).exits(0);
    assert!(team.host.only_comment().body.contains("cannot be applied"));
    team.repository.git(&["checkout", "main"]);
    team.repository.commit(limits, "");
    team.merge();
    refuses(&team, "the plan was over a limit");
}

#[test]
fn a_sandbox_plan_approves_nothing_outside_it() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    let plan = team.request_job(&["--sandbox", "plan", "--out", PLAN], &[]);
    plan.exits(1).prints("Blocked (1)");
    team.comment(&[]).exits(0);
    assert!(
        team.host
            .only_comment()
            .body
            .contains("This is the sandbox")
    );
    team.merge();
    refuses(&team, "was made in the sandbox");
}

#[test]
fn the_author_can_be_named_where_the_jobs_have_different_tokens() {
    for kind in Kind::BOTH {
        let team = Team::with_request(kind, &purchase());
        team.plan().exits(0);
        let robot = [(team.token_variable(), ROBOT_TOKEN)];
        team.comment(&robot).exits(0);
        team.merge();
        refuses(&team, "unless RENEWCTL_COMMENT_AUTHOR names that account");
        let named = [("RENEWCTL_COMMENT_AUTHOR", "@Release-Robot")];
        team.apply(&named).exits(0);
    }
}

#[test]
fn a_host_that_cannot_be_asked_approves_nothing() {
    let team = Team::with_request(Kind::GitHub, &renew(1, "auto"));
    team.review();
    team.merge();
    let outside = team.repository.run(&["apply", "--reviewed"]).exits(1);
    outside.says("not a GitHub Actions or GitLab CI job");
    team.host.set_fault(|_, _| Some(refuse(403, "Forbidden")));
    let forced = ["apply", "--reviewed", "--auto-approve"];
    let refused = team.branch_job(&forced, &[]).exits(1);
    refused
        .says("nothing was written")
        .says("pull-requests: read");
    assert!(team.repository.cloud.writes().is_empty());
}

#[test]
fn one_review_does_not_pay_twice() {
    let team = Team::with_request(Kind::GitHub, &purchase());
    team.review();
    team.merge();
    team.apply(&[]).exits(0);
    let cloud = &team.repository.cloud;
    cloud.edit(serde_json::json!({"change": {"id": "ins-00000003", "charge_type": "postpaid"}}));
    team.apply(&[]).exits(1).says("has been converted back");
    assert_eq!(cloud.charges().len(), 1);
}

#[test]
fn a_merge_train_does_not_replace_the_plan_that_was_read() {
    let team = Team::with_request(Kind::GitLab, &purchase());
    team.review();
    let dearer = serde_json::json!({"change": {"id": "ins-00000003", "price": 60}});
    team.repository.cloud.edit(dearer);
    team.plan().exits(0);
    let train = [("CI_MERGE_REQUEST_EVENT_TYPE", "merge_train")];
    team.comment(&train).exits(0).says("not posted");
    team.merge();
    refuses(&team, "not the one that was reviewed");
}
