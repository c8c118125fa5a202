//! Listings that change between two pages. The sandbox pages them by offset, oldest first.

use serde_json::{Value, json};

use super::{EVERYTHING_AUTO, planned};
use crate::support::hcl::{AUTO, policy};
use crate::support::{Cloud, database, machine, subscription};

type Make = fn(usize, Value) -> Value;

#[derive(Debug, Clone)]
enum Upset {
    Delete(std::ops::Range<usize>),
    CreateAtFront,
    MoveToFront(usize),
    MoveToBack(usize),
}
use Upset::{CreateAtFront, Delete, MoveToBack, MoveToFront};

struct Listing {
    make: Make,
    action: &'static str,
    length: usize,
    /// Whether billing lists them, which gives the client a second source.
    listed: bool,
}

impl Listing {
    fn id(&self, number: usize) -> Value {
        (self.make)(number, json!({}))["id"].take()
    }

    fn edits(&self, upset: &Upset) -> Vec<Value> {
        let aged = |number, days| json!({"change": {"id": self.id(number), "created": days}});
        match upset.clone() {
            Delete(numbers) => numbers.map(|n| json!({"delete": self.id(n)})).collect(),
            CreateAtFront => vec![json!({"create": (self.make)(0, json!({"created": -9999}))})],
            MoveToFront(number) => vec![aged(number, -9999)],
            MoveToBack(number) => vec![aged(number, -1)],
        }
    }

    /// Upsets the listing after its `nth` page. What was there throughout must be planned once.
    #[track_caller]
    fn survives(&self, nth: usize, upset: &Upset) {
        let fields =
            |number: usize| json!({"created": number as i64 - 5000, "listed": self.listed});
        let instances: Value = (1..=self.length)
            .map(|number| (self.make)(number, fields(number)))
            .collect();
        let fault =
            json!({"action": self.action, "nth": nth, "effect": {"edit": self.edits(upset)}});
        let cloud = Cloud::start(json!({"instances": instances, "faults": [fault]}));
        let found = planned(&cloud.project(EVERYTHING_AUTO));
        assert!(cloud.calls(self.action) > nth as u64, "no page came after");
        assert_eq!(cloud.ledger()["failed_edits"], json!([]));
        assert!(found.is_sorted_by(|a, b| a < b), "an id is there twice");
        let missing: Vec<Value> = (1..=self.length)
            .filter(|number| !matches!(upset, Delete(gone) if gone.contains(number)))
            .map(|number| self.id(number))
            .filter(|id| {
                found
                    .binary_search_by_key(&id.as_str(), |id| Some(id))
                    .is_err()
            })
            .collect();
        assert!(
            missing.is_empty(),
            "{upset:?} after page {nth}: {missing:?}"
        );
    }
}

fn billing(make: Make, length: usize) -> Listing {
    Listing {
        make,
        action: "DescribeRenewInstances",
        length,
        listed: true,
    }
}

#[test]
fn no_machine_or_database_slips_between_two_pages() {
    let services: [(Make, _); 2] = [
        (machine, "DescribeInstances"),
        (database, "DescribeDBInstances"),
    ];
    for (make, action) in services {
        let listing = Listing {
            make,
            action,
            length: 230,
            listed: false,
        };
        for upset in [Delete(1..2), Delete(1..40), CreateAtFront] {
            listing.survives(1, &upset);
        }
        listing.survives(2, &Delete(1..40));
    }
}

#[test]
fn no_subscription_is_lost_when_another_comes_or_goes() {
    for upset in [Delete(1..2), Delete(240..245), CreateAtFront] {
        for nth in [1, 3] {
            billing(subscription, 250).survives(nth, &upset);
        }
    }
}

#[test]
fn no_subscription_is_lost_when_the_order_shifts() {
    for upset in [MoveToBack(1), MoveToFront(250), MoveToFront(125)] {
        for nth in [1, 3] {
            billing(subscription, 250).survives(nth, &upset);
        }
    }
}

#[test]
fn a_long_listing_that_holds_still_is_read_twice() {
    let cloud = Cloud::with_instances((1..=1500).map(|number| subscription(number, json!({}))));
    assert_eq!(planned(&cloud.project(EVERYTHING_AUTO)).len(), 1500);
    assert!(cloud.calls("DescribeRenewInstances") <= 36);
}

#[test]
fn walks_of_uneven_pace_cost_no_third_reading() {
    let instances: Value = (1..=1500).map(|it| subscription(it, json!({}))).collect();
    for nth in [3, 4] {
        let slow =
            json!({"action": "DescribeRenewInstances", "nth": nth, "effect": {"delay_ms": 500}});
        let cloud =
            Cloud::start(json!({"instances": instances, "latency_ms": 50, "faults": [slow]}));
        assert_eq!(planned(&cloud.project(EVERYTHING_AUTO)).len(), 1500);
        let calls = cloud.calls("DescribeRenewInstances");
        assert!(calls <= 44, "{calls} calls");
    }
}

#[test]
fn a_policy_for_machines_alone_reads_the_listing_once_and_loses_none() {
    let cloud = Cloud::with_instances((1..=1500).map(|number| machine(number, json!({}))));
    let project = cloud.project(&policy("p", r#"products = ["cvm"]"#, AUTO));
    assert_eq!(planned(&project).len(), 1500);
    assert!(cloud.calls("DescribeRenewInstances") <= 18);
    let delete = json!({"edit": [{"delete": "ins-00000001"}]});
    cloud.set_faults(json!([{"action": "DescribeRenewInstances", "nth": 5, "effect": delete}]));
    assert!(planned(&project).len() >= 1499);
}

#[test]
fn a_long_listing_is_read_again_when_an_end_of_it_changed() {
    billing(subscription, 1200).survives(5, &Delete(1..2));
    billing(subscription, 1200).survives(5, &Delete(1200..1201));
}

#[test]
fn a_long_listing_is_read_again_when_its_order_shifted() {
    billing(subscription, 1200).survives(5, &MoveToBack(150));
    billing(subscription, 1200).survives(5, &MoveToFront(600));
}

#[test]
fn a_deletion_deep_in_a_long_listing_loses_nothing() {
    billing(machine, 1200).survives(7, &Delete(150..151));
    billing(subscription, 1200).survives(7, &Delete(150..151));
}
