//! `--allow-routine`: what goes ahead on an account that does not stand still.

use serde_json::{Value, json};

use super::hosts::Kind;
use super::team::{Repository, Team, account, cloud, purchase, renew, resource};
use crate::support::hcl::column;
use crate::support::{EVERYTHING_AUTO, Run, machine};

/// The message of each change that was not attempted, by the machine's number.
fn left(run: &Run) -> Vec<(usize, String)> {
    let results = run.json()["results"].as_array().unwrap().clone();
    let text = |result: &Value, key: &str| result[key].as_str().unwrap().to_owned();
    let left = results.iter().filter(|it| it["outcome"] == "not_attempted");
    left.map(|it| (text(it, "id")[4..].parse().unwrap(), text(it, "message")))
        .collect()
}

#[track_caller]
fn assert_left(left: &[(usize, String)], expected: &[(usize, &str)]) {
    assert_eq!(left.len(), expected.len(), "{left:?}");
    for ((number, why), (wanted, part)) in left.iter().zip(expected) {
        assert!(number == wanted && why.contains(part), "{left:?}");
    }
}

#[test]
fn alone_it_leaves_all_that_needs_approval_and_gives_the_digest_of_that() {
    let auto = || json!({"renewal": "auto"});
    let postpaid = json!({"charge_type": "postpaid"});
    let fields = [json!({}), auto(), postpaid, auto(), auto()];
    let machines = (1..)
        .zip(fields)
        .map(|(number, fields)| machine(number, fields));
    let config = [
        renew(2, "expire"),
        purchase(),
        resource(4, "charge_type = \"postpaid\""),
        resource(5, "renewal_period = \"1y\""),
        renew(1, "auto").replace("m1", "m9"),
    ];
    let repository = Repository::new(cloud(machines), &config.concat());
    let run = repository
        .run(&["apply", "--allow-routine", "--format", "json"])
        .exits(1);
    let kinds = ["lapse risk", "purchase", "move to postpaid", "commitment"];
    let reasons = kinds.map(|kind| format!("it is a {kind}, which is not routine"));
    assert_eq!(left(&run), Vec::from_iter((2..).zip(reasons)));
    assert_eq!(column(&run.json()["results"], "outcome")[4], "applied");
    assert_eq!(repository.cloud.writes().len(), 1);

    let rest = repository.run(&["plan", "--format", "json"]).json();
    run.prints(&format!("--expect {}", rest["digest"].as_str().unwrap()));
}

#[test]
fn limits_hold_and_no_other_consent_goes_with_it() {
    let config = renew(1, "auto") + &renew(2, "auto");
    let repository = Repository::new(account(), &(config.clone() + "limits { max_changes = 1 }"));
    let routine = |more: &[&str]| repository.run(&[&["apply", "--allow-routine"], more].concat());
    routine(&[]).exits(1).says("over a limit");
    for other in ["--auto-approve", "plan.json"] {
        routine(&[other]).exits(1).says("cannot be used with");
    }
    assert!(repository.cloud.writes().is_empty());
    repository.commit("infra/main.hcl", &config);
    routine(&[]).exits(0).prints("2 applied");
}

#[test]
fn a_new_machine_and_a_lower_price_stop_only_an_exact_apply() {
    for kind in Kind::ALL {
        let team = Team::with_request(kind, &(purchase() + EVERYTHING_AUTO));
        team.review();
        team.merge();
        team.repository
            .cloud
            .edit(json!({"create": machine(4, json!({}))}));
        team.change(3, json!({"price": 49}));
        team.change(2, json!({"renewal": "auto"}));
        let exact = team.apply(&[]).exits(1);
        let exact = exact.says("its price was 600.00 USD, and is now 588.00 USD");
        let exact = exact.says("ins-00000004: it is not in the plan that was reviewed");
        let exact = exact.says("ins-00000002: it was reviewed, and is no longer in the plan");
        assert!(!exact.stderr.contains("ins-00000001: "));

        team.apply_routinely(&[], &[]).exits(0).prints("3 applied");
        assert_eq!(team.renewal(4), "auto");
        assert_eq!(team.repository.cloud.charges().len(), 1);
    }
}

#[test]
fn what_is_dearer_different_or_unseen_is_left_and_the_rest_is_applied() {
    let config = renew(1, "expire") + &renew(2, "expire") + &purchase() + &renew(4, "expire");
    let fields = [
        json!({"renewal": "auto"}),
        json!({"renewal": "auto"}),
        json!({"charge_type": "postpaid"}),
        json!({"renewal": "expire"}),
    ];
    let machines = (1..)
        .zip(fields)
        .map(|(number, fields)| machine(number, fields));
    let team = Team::on(cloud(machines), Kind::GitHub, &config);
    team.review();
    team.merge();
    team.change(2, json!({"renewal": "manual"}));
    team.change(3, json!({"price": 50.01}));
    team.change(4, json!({"renewal": "auto"}));
    let left = left(&team.apply_routinely(&["--format", "json"], &[]).exits(1));
    let expected = [
        (2, "and is now (from prepaid, manual to prepaid, expire"),
        (3, "its price was 600.00 USD, and is now 600.12 USD"),
        (4, "not in the plan that was reviewed in pull request #7"),
    ];
    assert_left(&left, &expected);
    assert_eq!(team.renewal(1), "expire");
    assert_eq!(team.repository.cloud.writes().len(), 1);
}

#[test]
fn an_edited_comment_or_a_used_approval_buys_nothing() {
    let team = Team::with_request(Kind::GitLab, &(renew(1, "auto") + &purchase()));
    team.review();
    team.merge();
    let posted = team.host.only_comment().body;
    team.host.state().comments[0].body = posted.replace("600.00", "900.00");
    team.apply_routinely(&[], &[])
        .exits(1)
        .prints("has been edited");
    assert_eq!(team.renewal(1), "auto");
    assert!(team.repository.cloud.charges().is_empty());

    team.host.state().comments[0].body = posted;
    team.apply_routinely(&[], &[]).exits(0);
    team.change(3, json!({"charge_type": "postpaid"}));
    team.apply_routinely(&[], &[])
        .exits(1)
        .prints("has been used once already");
    assert_eq!(team.repository.cloud.charges().len(), 1);
}

/// Each is a comment on `purchase()`, with a stand-in for the commit.
#[test]
fn comments_of_every_format_approve_their_plan_and_no_dearer_one() {
    let fixtures = [
        include_str!("../../fixtures/comment-v1-purchase.md"),
        include_str!("../../fixtures/comment-v2.md"),
    ];
    for fixture in fixtures {
        let team = Team::with_request(Kind::GitHub, &purchase());
        team.host
            .state()
            .add_comment(Kind::GitHub.job_account(), fixture);
        team.merge();
        team.host.state().head = "c".repeat(40);
        team.change(3, json!({"price": 60}));
        team.apply_routinely(&[], &[])
            .exits(1)
            .prints("1 not attempted");
        team.change(3, json!({"price": 50}));
        team.apply_routinely(&[], &[]).exits(0).prints("1 applied");
    }
}

#[test]
fn a_renewal_a_commitment_and_an_ended_term_are_held_to_their_dates_and_periods() {
    let dated = |day: &str| json!({"expires": format!("2099-03-{day}T15:59:59Z")});
    let yearly = || json!({"renewal_period": "1y"});
    let fields = [
        json!({"expires": 5}),
        json!({"expires": 5}),
        yearly(),
        yearly(),
        dated("10"),
        dated("10"),
        yearly(),
    ];
    let machines = (1..)
        .zip(fields)
        .map(|(number, fields)| machine(number, fields));
    let soon = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(80 * 24);
    let (extend, end) = (
        format!("paid_through = \"{soon}\""),
        "charge_type = \"postpaid\"",
    );
    let config = [
        resource(1, &extend),
        resource(2, &extend),
        renew(3, "auto"),
        renew(4, "auto"),
        resource(5, end),
        resource(6, end),
        renew(7, "auto"),
    ];
    let team = Team::on(cloud(machines), Kind::GitHub, &config.concat());
    team.review();
    team.merge();
    team.change(2, json!({"expires": 6}));
    team.change(4, json!({"renewal_period": "6m"}));
    team.change(6, dated("11"));
    team.change(7, json!({"price": 60}));
    let left = left(&team.apply_routinely(&["--format", "json"], &[]).exits(1));
    let expected = [
        (2, "renews for 3 months; expiry "),
        (4, "renews by 6m"),
        (6, "expiry 2099-03-11"),
        (7, "its next charge was 600.00 USD, and is now 720.00 USD"),
    ];
    assert_left(&left, &expected);
    assert_eq!(team.renewal(3), "auto");
    assert_eq!(team.repository.cloud.charges().len(), 1);
}
