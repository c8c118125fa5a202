//! Particular stories of orders: rival runners, a failing trade system, wrong estimates, moving expiries.

use std::time::Duration;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::world::{Run, World, play};
use crate::apply::{Outcome, Report};
use crate::sandbox::Cause;

const BUY: &str = "charge_type = \"prepaid\"\npurchase_months = 12\nrenewal = \"auto\"";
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
    World::new(
        scenario,
        &format!("policy \"all\" {{\nmatch {{}}\n{settings}\n}}\n"),
    )
}

fn hourly(prefix: &str, number: usize, scenario: Value) -> World {
    world(
        prefix,
        number,
        json!({"charge_type": "postpaid"}),
        scenario,
        BUY,
    )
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
    world
        .cloud
        .ledger()
        .writes
        .iter()
        .filter(|it| it.purchase)
        .count()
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
        let reports = Vec::from_iter(
            world
                .apply_all(&runs, Vec::new())
                .await
                .into_iter()
                .flat_map(Option::unwrap),
        );
        assert_eq!(
            [Outcome::Applied, Outcome::Already].map(|it| tally(&reports, it)),
            [12, 24]
        );
        assert_eq!((orders(&world), world.cloud.claims().len()), (12, 0));
    });
}

#[test]
fn an_open_order_is_seen_from_any_runner_and_retried_by_one() {
    play(0, async |_| {
        let world = hourly(
            "ins",
            1,
            json!({"faults": [{"action": "ModifyInstancesChargeType", "effect": "lose_request", "nth": 1}]}),
        );
        for runner in [0, 1] {
            let reports = world.apply(&world.saved_run(runner).await).await.unwrap();
            assert_eq!((reports[0].outcome, orders(&world)), (Outcome::Unknown, 1));
        }
        world.set_faults(
            json!([{"action": "ModifyInstancesChargeType", "effect": {"completion_ms": 20_000}}]),
        );
        let mut runs = Vec::new();
        for runner in 0..3 {
            let run = world.saved_run(runner).await;
            assert!(
                run.plan.warnings[0]
                    .message
                    .contains("to convert it to prepaid, and has not shown")
            );
            runs.push(Run {
                retry_unknown: true,
                delay: Duration::from_secs(runner as u64 / 2),
                ..run
            });
        }
        world.apply_all(&runs, Vec::new()).await;
        assert_eq!(
            (
                orders(&world),
                world.cloud.ledger().charges.len(),
                world.cloud.claims().len()
            ),
            (2, 1, 0)
        );
    });
}

#[test]
fn an_order_that_the_records_show_paid_is_not_even_retried() {
    play(0, async |_| {
        let world = hourly(
            "ins",
            1,
            json!({"completion_ms": 3_600_000, "faults": [{"action": "ModifyInstancesChargeType", "effect": "lose_reply"}]}),
        );
        let first = world
            .apply(&world.saved_run(0).await)
            .await
            .unwrap()
            .remove(0);
        assert_eq!(
            (first.outcome, first.paid.unwrap().to_string()),
            (Outcome::Unknown, "600.00 USD".into())
        );
        let retry = world
            .apply(&Run {
                retry_unknown: true,
                ..world.saved_run(1).await
            })
            .await
            .unwrap()
            .remove(0);
        assert_eq!((retry.order_ids, orders(&world)), (first.order_ids, 1));
        assert!(retry.message.unwrap().contains("is paid, with 600.00 USD"));
    });
}

#[test]
fn at_most_ten_orders_are_ever_left_unclear() {
    play(0, async |_| {
        let world = hourly(
            "ins",
            40,
            json!({"faults": [{"action": "ModifyInstancesChargeType", "effect": {"error": "InternalError"}}]}),
        );
        for runner in 0..3 {
            let reports = world.apply(&world.saved_run(runner).await).await.unwrap();
            assert_eq!(tally(&reports, Outcome::Unknown), orders(&world));
            assert_eq!(tally(&reports, Outcome::NotAttempted), 40 - orders(&world));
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
            let world = world(
                "postgres",
                5,
                fields,
                json!({"record_lag_ms": 4000}),
                &format!("{BUY}\n}}\nlimits {{\nmax_spend = 6000"),
            );
            let reports = world.apply(&world.saved_run(0).await).await.unwrap();
            assert_eq!(
                (tally(&reports, Outcome::Applied), orders(&world)),
                (bought, bought)
            );
            let left = reports
                .iter()
                .find(|it| it.outcome == Outcome::NotAttempted)
                .unwrap();
            assert!(left.message.as_ref().unwrap().contains(reason), "{left:?}");
            assert_eq!(
                reports[0].paid.as_ref().unwrap().amount,
                Decimal::from(price * 12)
            );
        });
    }
}

#[test]
fn a_region_that_hangs_holds_up_no_other() {
    for hanging in [
        json!({}),
        json!({"action": "ModifyInstancesChargeType"}),
        json!({"action": "InquiryPriceModifyInstancesChargeType"}),
    ] {
        play(0, async |_| {
            let world = hourly("ins", 40, json!({}));
            (0..20).for_each(|number| {
                world.edit(Some(
                    json!({"change": {"id": format!("ins-{number:08}"), "region": "ap-tokyo"}}),
                ))
            });
            let run = world.saved_run(0).await;
            let mut fault = hanging.clone();
            (fault["region"], fault["effect"]) = ("ap-tokyo".into(), "hang".into());
            world.set_faults(json!([fault]));
            let started = world.cloud.now();
            let reports = world.apply(&run).await.unwrap();
            assert_eq!(tally(&reports[20..], Outcome::Applied), 20, "{hanging}");
            let last = world.cloud.ledger().charges.last().unwrap().at;
            assert!(last.duration_since(started).as_secs() < 15, "{hanging}");
            assert!(
                world.cloud.now().duration_since(started).as_secs() < 200,
                "{hanging}"
            );
        });
    }
}

#[test]
fn claims_stay_far_below_the_quota_however_slowly_orders_show() {
    play(0, async |_| {
        let world = hourly("ins", 300, json!({"completion_ms": 20_000}));
        let reports = world.apply(&world.saved_run(0).await).await.unwrap();
        assert_eq!(tally(&reports, Outcome::Applied), 300);
        assert_eq!(
            (
                world.cloud.ledger().counts.most_tag_values,
                world.cloud.claims().len()
            ),
            (96, 0)
        );
    });
}

#[test]
fn a_claim_that_cannot_be_listed_still_holds_and_the_wait_for_it_ends() {
    play(0, async |_| {
        let denial =
            json!({"action": "GetTagValues", "effect": {"error": "UnauthorizedOperation"}});
        let world = hourly("ins", 2, json!({"claims": [ONE], "faults": [denial]}));
        let reports = world
            .apply_all(&[world.saved_run(0).await], Vec::new())
            .await
            .remove(0)
            .unwrap();
        assert_eq!(
            [reports[0].outcome, reports[1].outcome],
            [Outcome::Unknown, Outcome::Applied]
        );
    });
}

#[test]
fn a_lost_reply_to_the_claim_holds_nothing_up() {
    play(0, async |_| {
        let world = hourly(
            "ins",
            1,
            json!({"faults": [{"action": "CreateTag", "effect": "lose_reply", "nth": 1}]}),
        );
        let reports = world.apply(&world.saved_run(0).await).await.unwrap();
        assert_eq!(
            (reports[0].outcome, world.cloud.claims().len()),
            (Outcome::Applied, 0)
        );
    });
}

#[test]
fn only_what_the_date_still_needs_is_bought() {
    // The cloud renews it before the run, or while the runner is claiming it.
    let renew = json!({"renew": ONE});
    for (edit, faults) in [
        (Some(renew.clone()), json!([])),
        (
            None,
            json!([{"action": "CreateTag", "effect": {"edit": [renew]}, "nth": 2}]),
        ),
    ] {
        play(0, async |_| {
            let world = short_of_date(json!({"faults": faults}));
            let run = world.saved_run(0).await;
            assert_eq!(run.plan.changes[0].extension.as_ref().unwrap().months, 5);
            world.edit(edit);
            assert_eq!(
                world.apply(&run).await.unwrap()[0].outcome,
                Outcome::Applied
            );
            assert_eq!(months_ordered(&world), [4]);
        });
    }
}

#[test]
fn an_automatic_renewal_is_not_taken_for_the_order() {
    play(0, async |_| {
        let edit = json!({"action": "RenewInstances", "effect": {"edit": [{"renew": ONE}]}});
        let world = short_of_date(
            json!({"faults": [edit, {"action": "RenewInstances", "effect": {"completion_ms": 60_000}}]}),
        );
        let run = world.saved_run(0).await;
        assert_eq!(
            world.apply(&run).await.unwrap()[0].outcome,
            Outcome::Unknown
        );
        let again = Run { runner: 1, ..run };
        assert_eq!(
            world.apply(&again).await.unwrap()[0].outcome,
            Outcome::Already
        );
        assert_eq!(
            (months_ordered(&world), world.cloud.claims().len()),
            (vec![5], 0)
        );
    });
}

#[test]
fn a_renewal_under_way_is_waited_for_even_without_its_claim() {
    play(0, async |_| {
        let world = short_of_date(json!({"completion_ms": 50_000}));
        let run = world.saved_run(0).await;
        assert_eq!(
            world.apply(&run).await.unwrap()[0].outcome,
            Outcome::Unknown
        );
        // Without its claim and its journal, it is like an order from the console.
        world.edit(Some(json!({"claims": []})));
        assert_eq!(
            world.apply(&Run { runner: 1, ..run }).await.unwrap()[0].outcome,
            Outcome::Already
        );
        assert_eq!(months_ordered(&world), [5]);
    });
}

#[test]
fn a_calendar_that_is_a_day_short_buys_nothing_more_without_a_new_plan() {
    play(0, async |_| {
        let world = short_of_date(json!({"short_days": 1}));
        let run = world.saved_run(0).await;
        for outcome in [Outcome::Applied, Outcome::Already] {
            let report = world.apply(&run).await.unwrap().remove(0);
            assert_eq!(report.outcome, outcome);
            assert!(
                report
                    .message
                    .unwrap()
                    .contains("end on 2028-06-14, short of the date")
            );
        }
        assert_eq!(months_ordered(&world), [5]);
        assert_eq!(
            world.saved_run(0).await.plan.changes[0]
                .extension
                .as_ref()
                .unwrap()
                .months,
            1
        );
    });
}

#[test]
fn a_term_that_is_renewed_while_apply_waits_is_not_ended() {
    play(0, async |_| {
        let world = world(
            "ins",
            1,
            json!({"busy_ms": 10_000}),
            json!({}),
            "charge_type = \"postpaid\"",
        );
        let runs = [world.saved_run(0).await];
        let edit = (
            Duration::from_secs(3),
            json!({"change": {"id": ONE, "expires": 1200}}),
        );
        let report = world
            .apply_all(&runs, vec![edit])
            .await
            .remove(0)
            .unwrap()
            .remove(0);
        assert!(
            report
                .message
                .unwrap()
                .contains("a longer term would be ended")
        );
        assert_eq!(world.cloud.ledger().writes, []);
        assert_ne!(world.saved_run(0).await.plan.digest, runs[0].plan.digest);
    });
}

#[test]
fn a_database_that_was_resized_is_quoted_at_its_new_size() {
    play(0, async |_| {
        let world = hourly("postgres", 1, json!({}));
        let planned = world.plan(0).await.unwrap();
        let run = Run {
            instances: planned.instances().ok(),
            plan: planned.plan,
            ..Run::default()
        };
        world.edit(Some(
            json!({"create": {"id": "postgres-oldsize", "class": "class.postgres-00000000"}}),
        ));
        world.edit(Some(
            json!({"change": {"id": "postgres-00000000", "storage_gb": 900, "price": 400}}),
        ));
        let report = world.apply(&run).await.unwrap().remove(0);
        assert!(report.message.unwrap().contains("now costs 4800.00 USD"));
        assert_eq!((orders(&world), world.cloud.claims().len()), (0, 0));
    });
}
