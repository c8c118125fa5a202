//! A host that is slow, overloaded or misleading.

use super::hosts::{JOB_TOKEN, Kind, refuse};
use super::team::{Team, renew};
use crate::support::{Answer, Mock, Seen};

fn planned(kind: Kind) -> Team {
    let team = Team::with_request(kind, &renew(1, "auto"));
    team.plan().exits(0);
    team
}

fn is_post(seen: &Seen) -> bool {
    seen.line.starts_with("POST ")
}

fn busy(status: u16) -> Answer {
    Answer::http(status, &["retry-after: 0"], "<html>busy</html>")
}

#[test]
fn rate_limits_and_server_errors_are_retried() {
    for kind in Kind::BOTH {
        let team = planned(kind);
        let mut answers = std::collections::HashMap::new();
        team.host.set_fault(move |seen, _| {
            let statuses = answers.entry(seen.line.clone());
            statuses.or_insert(vec![403, 429, 503]).pop().map(busy)
        });
        team.comment(&[]).exits(0).says("posted the plan");
        assert_eq!(team.host.only_comment().author, kind.job_account());
    }
}

#[test]
fn a_post_whose_answer_was_lost_is_not_repeated() {
    let answers: [fn() -> Answer; 2] = [|| busy(502), || Answer(Vec::new())];
    for (kind, answer) in Kind::BOTH.into_iter().zip(answers) {
        let team = planned(kind);
        team.host.set_fault(move |seen, state| {
            is_post(seen).then(|| {
                state.answer(seen);
                answer()
            })
        });
        team.comment(&[]).exits(0).says("posted the plan");
        assert_eq!(team.host.writes(), ["POST"]);
    }
}

#[test]
fn a_comment_that_appears_meanwhile_leaves_only_one() {
    for kind in Kind::BOTH {
        let team = planned(kind);
        team.host.set_fault(move |seen, state| {
            if is_post(seen) {
                let body = seen.json()["body"].as_str().unwrap().to_owned();
                state.add_comment(kind.job_account(), &(body + "\nfrom the other job"));
            }
            None
        });
        team.comment(&[]).exits(0);
        assert!(!team.host.only_comment().body.contains("the other job"));
    }
}

#[test]
fn a_push_during_a_retry_stops_the_older_plan() {
    let team = planned(Kind::GitHub);
    team.host.set_fault(|seen, state| {
        is_post(seen).then(|| {
            state.head = "f".repeat(40);
            busy(503)
        })
    });
    team.comment(&[]).exits(0).says("is now at ffffffffffff");
    assert_eq!(team.host.writes(), ["POST"]);
}

#[test]
fn retries_come_to_an_end() {
    let team = planned(Kind::GitHub);
    team.host
        .set_fault(|seen, _| is_post(seen).then(|| busy(500)));
    team.comment(&[]).exits(1).says("gave up after 6 attempts");
    let hour = || Answer::http(429, &["retry-after: 3600"], "");
    team.host.set_fault(move |_, _| Some(hour()));
    team.comment(&[]).exits(1).says("a pause of 3600 seconds");
}

#[test]
fn links_and_redirects_do_not_lead_the_token_elsewhere() {
    for kind in Kind::BOTH {
        let (team, elsewhere) = (planned(kind), Mock::start(|_| refuse(404, "")));
        team.host.state().link_root = elsewhere.url().to_owned();
        for _ in 0..101 {
            team.host.state().add_comment("visitor", "+1");
        }
        team.comment(&[]).exits(0).says("posted");
        team.comment(&[]).exits(0).says("up to date");

        let location = format!("location: {}/", elsewhere.url());
        let redirect = move || Answer::http(307, &[&location], "");
        team.host.set_fault(move |_, _| Some(redirect()));
        team.comment(&[]).exits(1).says("redirect is not followed");
        assert!(elsewhere.seen().is_empty());
    }
}

#[test]
fn what_the_host_says_is_shown_inert_and_without_the_token() {
    let team = planned(Kind::GitLab);
    let message = format!("no {JOB_TOKEN}\n::error::\x1b[2J");
    team.host.set_fault(move |_, _| Some(refuse(400, &message)));
    let run = team.comment(&[]).exits(1);
    run.says("no [token]\\n::error::\\u{1b}[2J");

    team.host
        .set_fault(|_, _| Some(Answer::json(&JOB_TOKEN.into())));
    team.comment(&[]).exits(1).says("not what GitLab documents");
}
