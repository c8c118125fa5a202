//! Random fleets and configs, planned and applied against the sandbox on a virtual clock.
//!
//! Everything but the socket is the real code, and a seed always plays out the same way.
//! `RENEWCTL_SEEDS=FROM..TO` picks the seeds.

mod generate;
mod judge;
mod world;

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use crate::apply::Outcome;
use judge::Judge;
use world::{Ending, World};

fn seeds(quick: Range<u64>) -> Range<u64> {
    std::env::var("RENEWCTL_SEEDS").map_or(quick, |text| {
        let (from, to) = text.split_once("..").expect("RENEWCTL_SEEDS=FROM..TO");
        from.parse().unwrap()..to.parse().unwrap()
    })
}

fn play<T>(seed: u64, story: impl AsyncFnOnce(Rng) -> T) -> T {
    // The client's jitter draws on this.
    fastrand::seed(seed);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap();
    runtime.block_on(story(Rng::with_seed(seed)))
}

/// Several runs under faults, each ended in some way, and then runs without faults.
async fn stormy_story(mut rng: Rng, resends_purchases: bool) -> Result<Judge, String> {
    let world = World::new(&mut rng, resends_purchases);
    let mut judge = Judge::new(&world);
    world.set_faults(generate::faults(&mut rng));
    let mut saved = None;
    for _ in 0..rng.usize(2..=5) {
        let fresh = if saved.is_some() && rng.bool() {
            None
        } else {
            world.plan().await.ok()
        };
        let unrechecked = fresh
            .as_ref()
            .filter(|_| rng.bool())
            .map(|planned| planned.instances().unwrap());
        saved = fresh
            .map(|planned| World::save_and_load(&planned.plan))
            .or(saved);
        let Some(plan) = saved
            .as_ref()
            .filter(|plan| plan.exceeded_limits.is_empty())
        else {
            continue;
        };
        // A price that moves between the last quote and the order is beyond any client.
        world.edit(generate::price_rise(&mut rng, &world.cloud.instances()));
        let moment = |rng: &mut Rng| Duration::from_millis(rng.u64(0..1 << 13) >> rng.u32(0..4));
        let edits: Vec<_> = (0..rng.usize(0..3))
            .filter_map(|_| {
                Some((
                    moment(&mut rng),
                    generate::console_edit(&mut rng, &world.cloud.instances())?,
                ))
            })
            .collect();
        let ending = match rng.u8(0..5) {
            0 | 1 => Ending::Killed {
                after: moment(&mut rng),
                tears_journal: rng.bool(),
            },
            2 => Ending::Interrupted {
                after: moment(&mut rng),
            },
            _ => Ending::Natural,
        };
        judge.before_run(edits.iter().map(|(_, (id, _))| id));
        let reports = world.apply(plan, unrechecked, edits, ending, false).await;
        judge.after_run(&world, plan, reports.as_deref(), false)?;
        tokio::time::sleep(moment(&mut rng)).await;
    }

    world.calm_down().await;
    // The first run may only watch an order that was lost. The user then checks, and retries it.
    for retry_unknown in [false, true] {
        let planned = world
            .plan()
            .await
            .map_err(|error| format!("cannot plan without faults: {error:#}"))?;
        judge.before_run([]);
        let reports = world
            .apply(
                &planned.plan,
                Some(planned.instances().unwrap()),
                Vec::new(),
                Ending::Natural,
                retry_unknown,
            )
            .await;
        judge.after_run(&world, &planned.plan, reports.as_deref(), retry_unknown)?;
    }
    judge.at_the_end(&world).await?;
    Ok(judge)
}

#[test]
fn under_any_faults_nothing_is_bought_twice_and_runs_converge() {
    let seeds = seeds(0..120);
    let mut seen = std::collections::BTreeMap::new();
    for seed in seeds.clone() {
        let judge = play(seed, async |rng| stormy_story(rng, false).await)
            .unwrap_or_else(|breach| panic!("seed {seed}: {breach}"));
        judge
            .seen
            .into_iter()
            .for_each(|(what, number)| *seen.entry(what).or_insert(0) += number);
    }
    println!("seeds {seeds:?}: {seen:#?}");
    if seeds.count() >= 100 {
        for what in [
            "Applied",
            "Already",
            "Failed",
            "Unknown",
            "NotAttempted",
            "purchases",
            "unclear purchases",
            "runs cut short or refused",
        ] {
            assert!(
                seen.get(what).is_some_and(|number| *number > 0),
                "no seed led to: {what}"
            );
        }
    }
}

#[test]
fn the_simulation_catches_a_client_that_retries_purchases() {
    let breach =
        (0..120).find_map(|seed| play(seed, async |rng| stormy_story(rng, true).await).err());
    assert!(
        breach
            .as_ref()
            .is_some_and(|breach| breach.contains("sent again while")),
        "{breach:?}"
    );
}

#[test]
fn after_an_apply_the_plan_is_empty_and_unmanaged_instances_are_untouched() {
    for seed in seeds(0..120) {
        let result = play(seed, async |mut rng| {
            let world = World::new(&mut rng, false);
            let mut judge = Judge::new(&world);
            world.calm_down().await;
            let planned = world.plan().await.unwrap();
            assert_eq!(planned.plan.digest, world.plan().await.unwrap().plan.digest);
            let reports = world
                .apply(&planned.plan, None, Vec::new(), Ending::Natural, false)
                .await;
            judge.after_run(&world, &planned.plan, reports.as_deref(), false)?;
            if let Some(report) = reports
                .unwrap()
                .iter()
                .find(|report| report.outcome != Outcome::Applied)
            {
                return Err(format!("{report:?}"));
            }
            judge.at_the_end(&world).await
        });
        assert_eq!(result, Ok(()), "seed {seed}");
    }
}
