//! Random fleets, configs, faults and runners.

use std::ops::Range;
use std::time::Duration;

use anyhow::bail;
use fastrand::Rng;

use super::generate;
use super::judge::Judge;
use super::world::{Ending, Flaw, Run, World, play};
use crate::apply::Outcome;
use crate::plan::Plan;

const RUNNERS: usize = 3;
/// A watcher whose read straddles a rival's renewal, and a lost renewal behind a conversion that
/// one journal still has open.
const RARE_SEEDS: [u64; 3] = [4474, 5656, 7400];

pub fn seeds(quick: Range<u64>) -> Range<u64> {
    std::env::var("RENEWCTL_SEEDS").map_or(quick, |text| {
        let (from, to) = text.split_once("..").expect("RENEWCTL_SEEDS=FROM..TO");
        from.parse().unwrap()..to.parse().unwrap()
    })
}

fn moment(rng: &mut Rng) -> Duration {
    Duration::from_millis(rng.u64(0..1 << 13) >> rng.u32(0..4))
}

/// Of a new plan or of the last one that anyone saved.
async fn random_run(
    rng: &mut Rng,
    world: &World,
    runner: usize,
    saved: &mut Option<Plan>,
) -> Option<Run> {
    if rng.u8(..3) == 0 {
        world.lose_journal(runner);
    }
    let fresh = if saved.is_some() && rng.u8(..3) > 0 {
        None
    } else {
        world.plan(runner).await.ok()
    };
    let instances =
        (fresh.as_ref().filter(|_| rng.bool())).map(|planned| planned.instances().unwrap());
    *saved = fresh
        .map(|planned| World::save_and_load(&planned.plan))
        .or(saved.take());
    let ending = match rng.u8(0..5) {
        0 | 1 => Ending::Killed {
            after: moment(rng),
            tears_journal: rng.bool(),
        },
        2 => Ending::Interrupted { after: moment(rng) },
        _ => Ending::Natural,
    };
    let delay = (!rng.bool()).then(|| moment(rng));
    Some(Run {
        runner,
        plan: saved.clone()?,
        instances,
        delay: delay.unwrap_or_default(),
        ending,
        retry_unknown: false,
    })
}

/// Several rounds of runners under faults, each ended in some way, and then rounds without faults.
async fn stormy_story(mut rng: Rng, flaw: Option<Flaw>) -> anyhow::Result<Judge> {
    let world = World::random(&mut rng, flaw);
    let mut judge = Judge::new(&world);
    world.set_faults(generate::faults(&mut rng));
    let mut saved = None;
    for _ in 0..rng.usize(2..=4) {
        let (first, mut runs) = (rng.usize(..RUNNERS), Vec::new());
        for runner in first..=first + rng.usize(..RUNNERS) {
            runs.extend(random_run(&mut rng, &world, runner % RUNNERS, &mut saved).await);
        }
        // A price that moves between the last quote and the order is beyond any client.
        if let Some(rise) = generate::price_rise(&mut rng, &world.cloud.instances()) {
            world.edit(rise);
        }
        let edits = (0..rng.usize(0..4)).filter_map(|_| {
            let (id, edit) = generate::console_edit(&mut rng, &world.cloud.instances())?;
            Some((id, (moment(&mut rng), edit)))
        });
        let (edited, edits): (Vec<_>, Vec<_>) = edits.unzip();
        let results = world.apply_all(&runs, edits).await;
        judge.after_round(&world, &runs, &results, edited)?;
        tokio::time::sleep(moment(&mut rng)).await;
    }

    world.calm_down().await;
    // The first round may only watch an order that was lost. Users then check, and retry it.
    for retry_unknown in [false, true, true] {
        let mut runs = Vec::new();
        for runner in 0..if retry_unknown { rng.usize(1..=2) } else { 1 } {
            runs.push(Run {
                retry_unknown,
                ..world.saved_run(runner).await
            });
        }
        let results = world.apply_all(&runs, Vec::new()).await;
        judge.after_round(&world, &runs, &results, Vec::new())?;
    }
    judge.at_the_end(&world).await?;
    Ok(judge)
}

#[test]
fn under_any_faults_nothing_is_bought_twice_and_runs_converge() {
    let seeds = seeds(0..60);
    let mut seen = std::collections::BTreeMap::new();
    let mut breaches = Vec::new();
    for seed in seeds.clone().chain(RARE_SEEDS) {
        let story = || play(seed, async |rng| stormy_story(rng, None).await);
        match std::panic::catch_unwind(story).unwrap_or_else(|_| anyhow::bail!("it panicked")) {
            Ok(judge) => (judge.seen.into_iter())
                .for_each(|(what, number)| *seen.entry(what).or_insert(0) += number),
            Err(breach) => breaches.push(format!("seed {seed}: {breach:#}")),
        }
    }
    println!("seeds {seeds:?}: {seen:#?}");
    assert!(breaches.is_empty(), "{}", breaches.join("\n\n"));
    if seeds.count() >= 60 {
        for what in [
            "Applied",
            "Already",
            "Failed",
            "Unknown",
            "NotAttempted",
            "purchases",
            "renewals",
            "unclear purchases",
            "runs cut short or refused",
        ] {
            assert!(seen.contains_key(what), "no seed led to: {what}");
        }
    }
}

#[test]
fn the_judge_catches_a_client_that_retries_purchases_or_claims_nothing() {
    for flaw in [Flaw::ResendsPurchases, Flaw::ClaimsNothing] {
        let story = |seed| play(seed, async |rng| stormy_story(rng, Some(flaw)).await);
        let mut breaches = (0..120).filter_map(|seed| Some(story(seed).err()?.to_string()));
        // A renewal that is paid twice can break the rule on months first, which is a catch too.
        let breach = breaches.find(|it| !it.contains("more months than any plan showed"));
        let breach = breach.expect("no seed shows the flaw");
        let is_double = breach.contains("sent again while") || breach.contains("paid for twice");
        assert!(is_double, "{breach}");
    }
}

#[test]
fn after_an_apply_the_plan_is_empty_and_unmanaged_instances_are_untouched() {
    for seed in seeds(0..60) {
        let result = play(seed, async |mut rng| {
            let world = World::random(&mut rng, None);
            let mut judge = Judge::new(&world);
            world.calm_down().await;
            let mut is_whole = false;
            while !is_whole {
                let runs = [world.saved_run(0).await];
                let plan = &runs[0].plan;
                assert_eq!(plan.digest, world.plan(0).await.unwrap().plan.digest);
                let results = world.apply_all(&runs, Vec::new()).await;
                judge.after_round(&world, &runs, &results, Vec::new())?;
                let mut reports = results[0].iter().flatten();
                if let Some(report) = reports.find(|report| report.outcome != Outcome::Applied) {
                    bail!("{report:?}");
                }
                // Only a disk that its machine's order converts can be left for another run.
                is_whole =
                    !(plan.changes.iter()).any(|it| it.conversion.is_some_and(|it| it.data_disks));
            }
            assert_eq!(world.cloud.claims(), [""; 0]);
            judge.at_the_end(&world).await
        });
        result.unwrap_or_else(|breach| panic!("seed {seed}: {breach:#}"));
    }
}
