//! Particular stories of orders: rival runners, a failing trade system, wrong estimates, moving expiries.

use std::time::Duration;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::world::{Run, World, for_all, play};
use crate::apply::Outcome::{self, Already, Applied, NotAttempted, Unknown};
use crate::apply::Report;
use crate::sandbox::Cause;

const BUY: &str = "charge_type = \"prepaid\"\npurchase_months = 12\nrenewal = \"auto\"";
const CONVERT: &str = "ModifyInstancesChargeType";
const ONE: &str = "ins-00000000";

fn world(prefix: &str, number: usize, fields: Value, mut scenario: Value, settings: &str) -> World {
    let instance = |number| {
        let mut fields = fields.clone();
        fields["id"] = format!("{prefix}-{number:08}").into();
        fields
    };
    scenario["instances"] = (0..number).map(instance).collect();
    (scenario["overlapping_orders"], scenario["latency_ms"]) = (true.into(), 100.into());
    scenario["balance"] = 100_000_000.into();
    World::new(scenario, &for_all(settings))
}

fn hourly(prefix: &str, number: usize, scenario: Value) -> World {
    let fields = json!({"charge_type": "postpaid"});
    world(prefix, number, fields, scenario, BUY)
}

/// A machine on automatic renewal that needs five months.
fn short_of_date(scenario: Value) -> World {
    let fields = json!({"renewal": "auto", "expires": "2028-01-15T15:59:59Z"});
    world("ins", 1, fields, scenario, "paid_through = \"2028-06-15\"")
}

fn tally(reports: &[Report], outcome: Outcome) -> usize {
    reports.iter().filter(|it| it.outcome == outcome).count()
}

fn orders(world: &World) -> usize {
    let writes = world.cloud.ledger().writes;
    writes.iter().filter(|it| it.purchase).count()
}

fn claims(world: &World) -> usize {
    world.cloud.claims().len()
}

fn months_planned(run: &Run) -> u16 {
    run.plan.changes[0].extension.as_ref().unwrap().months
}

#[track_caller]
fn assert_says(report: &Report, words: &str) {
    assert!(
        report.message.as_ref().unwrap().contains(words),
        "{report:?}"
    );
}

fn months_ordered(world: &World) -> Vec<u16> {
    let charges = world.cloud.ledger().charges.into_iter();
    charges
        .filter(|it| it.cause == Cause::Extension)
        .map(|it| it.months)
        .collect()
}

#[test]
fn three_runners_at_once_pay_once() {
    play(0, async |_| {
        let world = hourly("postgres", 12, json!({"completion_ms": 5000}));
        let runs = [
            world.saved_run(0).await,
            world.saved_run(1).await,
            world.saved_run(2).await,
        ];
        let results = world.apply_all(&runs, Vec::new()).await;
        let reports = Vec::from_iter(results.into_iter().flat_map(Option::unwrap));
        assert_eq!([Applied, Already].map(|it| tally(&reports, it)), [12, 24]);
        assert_eq!((orders(&world), claims(&world)), (12, 0));
    });
}

#[test]
fn an_open_order_is_seen_from_any_runner_and_retried_by_one() {
    play(0, async |_| {
        let fault = json!({"action": CONVERT, "effect": "lose_request", "nth": 1});
        let world = hourly("ins", 1, json!({"faults": [fault]}));
        for runner in [0, 1] {
            let reports = world.run(runner).await;
            assert_eq!((reports[0].outcome, orders(&world)), (Unknown, 1));
        }
        world.set_faults(json!([{"action": CONVERT, "effect": {"completion_ms": 20_000}}]));
        let mut runs = Vec::new();
        for runner in 0..3 {
            let run = world.saved_run(runner).await;
            let warning = &run.plan.warnings[0].message;
            assert!(warning.contains("to convert it to prepaid, and has not shown"));
            runs.push(Run {
                retry_unknown: true,
                delay: Duration::from_secs(runner as u64 / 2),
                ..run
            });
        }
        world.apply_all(&runs, Vec::new()).await;
        let charges = world.cloud.ledger().charges.len();
        assert_eq!((orders(&world), charges, claims(&world)), (2, 1, 0));
    });
}

#[test]
fn an_order_that_the_records_show_paid_is_not_even_retried() {
    play(0, async |_| {
        let fault = json!({"action": CONVERT, "effect": "lose_reply"});
        let scenario = json!({"completion_ms": 3_600_000, "faults": [fault]});
        let world = hourly("ins", 1, scenario);
        let first = world.run(0).await.remove(0);
        assert_eq!(first.outcome, Unknown);
        assert_eq!(first.paid.unwrap().to_string(), "600.00 USD");
        let mut run = world.saved_run(1).await;
        run.retry_unknown = true;
        let retry = world.report(&run).await;
        assert_says(&retry, "is paid, with 600.00 USD");
        assert_eq!((retry.order_ids, orders(&world)), (first.order_ids, 1));
    });
}

#[test]
fn at_most_ten_orders_are_ever_left_unclear() {
    play(0, async |_| {
        let fault = json!({"action": CONVERT, "effect": {"error": "InternalError"}});
        let world = hourly("ins", 40, json!({"faults": [fault]}));
        for runner in 0..3 {
            let reports = world.run(runner).await;
            assert_eq!(tally(&reports, Unknown), orders(&world));
            assert_eq!(tally(&reports, NotAttempted), 40 - orders(&world));
        }
        assert_eq!(orders(&world), 10);
    });
}

#[test]
fn a_wrong_estimate_costs_one_purchase_and_real_prices_count_against_the_limit() {
    for (price, bought, reason) in [
        (500, 1, "cost 6000.00 USD, where 1200.00 USD was expected"),
        (120, 4, "above the max_spend of 6000.00 USD"),
    ] {
        play(0, async |_| {
            let fields = json!({"charge_type": "postpaid", "price": price, "estimate": 100});
            let mut world = world("postgres", 5, fields, json!({"record_lag_ms": 4000}), BUY);
            world.wishes.hcl += "limits {\nmax_spend = 6000\n}\n";
            let reports = world.run(0).await;
            assert_eq!((tally(&reports, Applied), orders(&world)), (bought, bought));
            let left = reports.iter().find(|it| it.outcome == NotAttempted);
            assert_says(left.unwrap(), reason);
            let paid = reports[0].paid.as_ref().unwrap();
            assert_eq!(paid.amount, Decimal::from(price * 12));
        });
    }
}

#[test]
fn a_region_that_hangs_holds_up_no_other() {
    let quote = "InquiryPriceModifyInstancesChargeType";
    for action in [None, Some(CONVERT), Some(quote)] {
        play(0, async |_| {
            let world = hourly("ins", 40, json!({}));
            for id in (0..20).map(|number| format!("ins-{number:08}")) {
                world.edit(json!({"change": {"id": id, "region": "ap-tokyo"}}));
            }
            let run = world.saved_run(0).await;
            world.set_faults(json!([{"action": action, "region": "ap-tokyo", "effect": "hang"}]));
            let started = world.cloud.now();
            let reports = world.apply(&run).await.unwrap();
            assert_eq!(tally(&reports[20..], Applied), 20, "{action:?}");
            let last = world.cloud.ledger().charges.last().unwrap().at;
            assert!(last.duration_since(started).as_secs() < 15, "{action:?}");
            let ended = world.cloud.now();
            assert!(ended.duration_since(started).as_secs() < 200, "{action:?}");
        });
    }
}

#[test]
fn claims_stay_far_below_the_quota_however_slowly_orders_show() {
    play(0, async |_| {
        let world = hourly("ins", 300, json!({"completion_ms": 20_000}));
        assert_eq!(tally(&world.run(0).await, Applied), 300);
        let most = world.cloud.ledger().counts.most_tag_values;
        assert_eq!((most, claims(&world)), (96, 0));
    });
}

#[test]
fn a_claim_that_cannot_be_listed_still_holds_and_the_wait_for_it_ends() {
    play(0, async |_| {
        let fault = json!({"action": "GetTagValues", "effect": {"error": "UnauthorizedOperation"}});
        let world = hourly("ins", 2, json!({"claims": [ONE], "faults": [fault]}));
        let runs = [world.saved_run(0).await];
        let reports = world.apply_all(&runs, Vec::new()).await.remove(0).unwrap();
        assert_eq!([reports[0].outcome, reports[1].outcome], [Unknown, Applied]);
    });
}

#[test]
fn a_lost_reply_to_the_claim_holds_nothing_up() {
    play(0, async |_| {
        let fault = json!({"action": "CreateTag", "effect": "lose_reply", "nth": 1});
        let world = hourly("ins", 1, json!({"faults": [fault]}));
        let reports = world.run(0).await;
        assert_eq!((reports[0].outcome, claims(&world)), (Applied, 0));
    });
}

#[test]
fn only_what_the_date_still_needs_is_bought() {
    // The cloud renews it before the run, or while the runner is claiming it.
    let renew = json!({"renew": ONE});
    let while_claiming = json!({"action": "CreateTag", "effect": {"edit": [renew]}, "nth": 2});
    for faults in [vec![], vec![while_claiming]] {
        play(0, async |_| {
            let world = short_of_date(json!({"faults": faults}));
            let run = world.saved_run(0).await;
            assert_eq!(months_planned(&run), 5);
            if faults.is_empty() {
                world.edit(renew.clone());
            }
            assert_eq!(world.report(&run).await.outcome, Applied);
            assert_eq!(months_ordered(&world), [4]);
        });
    }
}

#[test]
fn an_automatic_renewal_is_not_taken_for_the_order() {
    play(0, async |_| {
        let world = short_of_date(json!({"faults": [
            {"action": "RenewInstances", "effect": {"edit": [{"renew": ONE}]}},
            {"action": "RenewInstances", "effect": {"completion_ms": 60_000}},
        ]}));
        let run = world.saved_run(0).await;
        assert_eq!(world.report(&run).await.outcome, Unknown);
        let again = Run { runner: 1, ..run };
        assert_eq!(world.report(&again).await.outcome, Already);
        assert_eq!((months_ordered(&world), claims(&world)), (vec![5], 0));
    });
}

#[test]
fn a_renewal_under_way_is_waited_for_even_without_its_claim() {
    play(0, async |_| {
        let world = short_of_date(json!({"completion_ms": 50_000}));
        let run = world.saved_run(0).await;
        assert_eq!(world.report(&run).await.outcome, Unknown);
        // Without its claim and its journal, it is like an order from the console.
        world.edit(json!({"claims": []}));
        let again = Run { runner: 1, ..run };
        assert_eq!(world.report(&again).await.outcome, Already);
        assert_eq!(months_ordered(&world), [5]);
    });
}

#[test]
fn a_calendar_that_is_a_day_short_buys_nothing_more_without_a_new_plan() {
    play(0, async |_| {
        let world = short_of_date(json!({"short_days": 1}));
        let run = world.saved_run(0).await;
        for outcome in [Applied, Already] {
            let report = world.report(&run).await;
            assert_eq!(report.outcome, outcome);
            assert_says(&report, "end on 2028-06-14, short of the date");
        }
        assert_eq!(months_ordered(&world), [5]);
        assert_eq!(months_planned(&world.saved_run(0).await), 1);
    });
}

#[test]
fn a_shorter_conversion_by_someone_else_buys_no_part_of_the_renewals() {
    play(0, async |_| {
        let settings = format!("{BUY}\npaid_through = \"2032-03-01\"");
        let postpaid = json!({"charge_type": "postpaid"});
        let world = world("ins", 1, postpaid, json!({}), &settings);
        let run = world.saved_run(0).await;
        assert_eq!(months_planned(&run), 38);
        world.edit(json!({"change": {"id": ONE, "charge_type": "prepaid", "expires": 90}}));
        assert_says(
            &world.report(&run).await,
            "more months than the plan showed",
        );
        assert_eq!((orders(&world), claims(&world)), (0, 0));
    });
}

#[test]
fn a_term_that_is_renewed_while_apply_waits_is_not_ended() {
    play(0, async |_| {
        let busy = json!({"busy_ms": 10_000});
        let world = world("ins", 1, busy, json!({}), "charge_type = \"postpaid\"");
        let runs = [world.saved_run(0).await];
        let renewal = json!({"change": {"id": ONE, "expires": 1200}});
        let edits = vec![(Duration::from_secs(3), renewal)];
        let reports = world.apply_all(&runs, edits).await.remove(0).unwrap();
        assert_says(&reports[0], "a longer term would be ended");
        assert_eq!(world.cloud.ledger().writes, []);
        assert_ne!(world.saved_run(0).await.plan.digest, runs[0].plan.digest);
    });
}

#[test]
fn a_database_that_was_resized_is_quoted_at_its_new_size() {
    play(0, async |_| {
        let (world, id) = (hourly("postgres", 1, json!({})), "postgres-00000000");
        let planned = world.plan(0).await.unwrap();
        let run = Run {
            instances: planned.instances().ok(),
            plan: planned.plan,
            ..Run::default()
        };
        world.edit(json!({"create": {"id": "postgres-oldsize", "class": format!("class.{id}")}}));
        world.edit(json!({"change": {"id": id, "storage_gb": 900, "price": 400}}));
        assert_says(&world.report(&run).await, "now costs 4800.00 USD");
        assert_eq!((orders(&world), claims(&world)), (0, 0));
    });
}
