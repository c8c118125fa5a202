//! Listings that move while they are read, and how long a run takes by the virtual clock.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::stories::seeds;
use super::world::{World, for_all, play};
use crate::apply::Outcome;

const LISTING: &str = "DescribeRenewInstances";

fn id(number: usize) -> String {
    format!("pack-{number:08}")
}

/// Only billing lists them, in this order. Most share an expiry, and some have none.
fn subscriptions(count: usize) -> Vec<Value> {
    let entry = |number: usize| {
        let expires = (!number.is_multiple_of(7)).then_some(30 + number % 2);
        json!({"id": id(number), "created": number as i64 - 5000, "expires": expires})
    };
    (0..count).map(entry).collect()
}

/// One to three deletions, creations or moves, as a renewal makes in a listing ordered by expiry.
fn upset(rng: &mut Rng, count: usize, untouched: &mut Vec<usize>) -> Vec<Value> {
    let edit = |_| {
        let number = untouched.swap_remove(rng.usize(..untouched.len()));
        let place = rng.i64(-10..count as i64 + 10) - 5000;
        match rng.u8(..4) {
            0 => json!({"create": {"id": id(count + number), "created": place}}),
            1 => json!({"change": {"id": id(number), "created": place}}),
            _ => json!({"delete": id(number)}),
        }
    };
    (0..=count % 3).map(edit).collect()
}

fn world(scenario: Value) -> World {
    World::new(scenario, &for_all("renewal = \"auto\""))
}

async fn listed(world: &World) -> anyhow::Result<BTreeSet<String>> {
    let mut planned = world.plan(0).await?;
    Ok((planned.readings.remove(0).inventory.instances.into_keys()).collect())
}

#[test]
fn no_subscription_that_was_there_throughout_is_lost() {
    // In seed 52, an entry moves between the only two pages.
    for seed in seeds(0..18).chain([52]) {
        play(seed, async |mut rng| {
            let count = rng.usize(150..900);
            let mut untouched = Vec::from_iter(0..count);
            let fault = |_| {
                let edits = upset(&mut rng, count, &mut untouched);
                json!({"action": LISTING, "nth": rng.usize(1..=count / 45), "effect": {"edit": edits}})
            };
            let faults = Vec::from_iter((0..=seed % 6).map(fault));
            let scenario = json!({"seed": seed, "latency_ms": 100, "jitter_ms": 80,
                "instances": subscriptions(count), "faults": faults});
            let world = world(scenario);
            let seen = listed(&world).await.unwrap();
            let stayed = (0..count)
                .map(id)
                .filter(|id| world.cloud.instance(id).is_some());
            let lost = Vec::from_iter(stayed.filter(|id| !seen.contains(id)));
            assert_eq!(lost, [""; 0], "seed {seed}");
            assert_eq!(world.cloud.ledger().failed_edits, [""; 0], "seed {seed}");
        });
    }
}

/// Deletes one entry after each request, from `first` on.
fn dwindling(first: usize) -> World {
    let fault = |it| json!({"action": LISTING, "nth": it + 1, "effect": {"edit": [{"delete": id(first + it)}]}});
    let faults = Vec::from_iter((0..80).map(fault));
    world(json!({"instances": subscriptions(560), "faults": faults}))
}

#[test]
fn a_listing_that_never_holds_still_is_read_whole_or_is_an_error() {
    play(0, async |_| {
        let seen = listed(&dwindling(0)).await.unwrap();
        assert!((80..560).all(|it| seen.contains(&id(it))));
        let error = listed(&dwindling(100)).await.unwrap_err();
        assert!(format!("{error:#}").contains("do not join up"), "{error:#}");
    });
}

#[test]
fn one_throttled_request_costs_little() {
    let seconds = |faults: Value| {
        play(0, async |_| {
            let scenario =
                json!({"latency_ms": 100, "instances": subscriptions(4000), "faults": faults});
            let (world, started) = (world(scenario), Instant::now());
            assert_eq!(listed(&world).await.unwrap().len(), 4000);
            started.elapsed().as_secs_f64()
        })
    };
    let fault = json!({"action": LISTING, "nth": 5, "effect": {"error": "RequestLimitExceeded"}});
    let ratio = seconds(json!([fault])) / seconds(json!([]));
    assert!(ratio < 1.2, "{ratio}");
}

#[test]
fn conversions_go_nearly_as_fast_as_the_rates_allow() {
    play(0, async |_| {
        let machines =
            (0..200).map(|it| json!({"id": format!("ins-{it:08}"), "charge_type": "postpaid"}));
        let scenario = json!({"latency_ms": 100, "instances": Vec::from_iter(machines)});
        let settings = "charge_type = \"prepaid\"\npurchase_months = 1\nrenewal = \"auto\"";
        let world = World::new(scenario, &for_all(settings));
        let run = world.saved_run(0).await;
        let started = Instant::now();
        let reports = world.apply(&run).await.unwrap();
        let applied = reports.iter().filter(|it| it.outcome == Outcome::Applied);
        assert_eq!(applied.count(), 200);
        let seconds = started.elapsed().as_secs_f64();
        assert!(seconds <= 26.0, "{seconds}");
    });
}
