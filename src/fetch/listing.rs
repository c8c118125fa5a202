//! Reads the billing listing.
//!
//! Each page needs the token of the one before, so one walk is as slow as the network. Two walks,
//! one from each end, use the whole rate. Nothing is known of the listing's order or of what a token
//! means, so they stop early only on proof that they have met and no sign that the listing moved.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use futures_util::future::{try_join, try_join_all};

use super::tokens::{Cursor, every_page};
use crate::model::{Instance, Kind};
use crate::products;
use crate::tencent::billing::{self, Query};
use crate::tencent::{ApiError, Client, PAGE_SIZE};

const NAME: &str = "the billing listing";
/// Up to this size both walks go to the end, so that each checks the other.
const ALWAYS_READ_TWICE: usize = 1_000;
/// This many instances in mirrored order prove that the walks have met.
const MIN_OVERLAP: usize = 8;
const MAX_ROUNDS: usize = 3;

pub type Listed = BTreeMap<String, Instance>;

/// One page, with each instance's product told by its id and code, and the token of the next.
pub async fn page(
    client: &Client,
    query: Query<'_>,
    token: Option<&str>,
) -> Result<(Vec<Instance>, Option<String>), ApiError> {
    let (mut instances, next) = billing::page(client, query, token).await?;
    for instance in &mut instances {
        instance.known_as = products::of_listed(&instance.id, instance.product());
        instance.kind = instance.known_as.map_or(Kind::Subscription, |it| it.kind);
    }
    Ok((instances, next))
}

pub async fn by_ids(client: &Client, ids: &[&str]) -> anyhow::Result<Listed> {
    let chunks = ids.chunks(PAGE_SIZE).map(|ids| {
        every_page(NAME, async move |token| {
            let (instances, next) = page(client, Query::Ids(ids), token).await?;
            let has_all = instances.len() == ids.len()
                && instances
                    .iter()
                    .all(|found| ids.contains(&found.id.as_str()));
            Ok((instances, next.filter(|_| !has_all)))
        })
    });
    Ok(try_join_all(chunks)
        .await?
        .into_iter()
        .flatten()
        .map(|found| (found.id.clone(), found))
        .collect())
}

/// The whole listing. With `thorough`, the walks never stop at their meeting.
pub async fn all(client: &Client, thorough: bool) -> anyhow::Result<Listed> {
    let found = RefCell::new(Listed::new());
    for round in 0..MAX_ROUNDS {
        let walks = Walks {
            client,
            found: &found,
            sides: Default::default(),
            thorough: thorough || round > 0,
        };
        if walks.run().await? {
            break;
        }
        tracing::debug!("the billing listing changed while it was read");
    }
    Ok(found.into_inner())
}

struct Walks<'a> {
    client: &'a Client,
    found: &'a RefCell<Listed>,
    /// Forward, then backward.
    sides: [RefCell<Trail>; 2],
    thorough: bool,
}

const DIRECTIONS: [Query<'static>; 2] = [Query::Forward, Query::Backward];

/// The ids that one walk has seen, in its order.
#[derive(Default)]
struct Trail {
    cursor: Cursor,
    ids: Vec<String>,
    places: HashMap<String, usize>,
    first_page_length: Option<usize>,
}

impl Walks<'_> {
    /// Says whether the listing held still.
    async fn run(&self) -> anyhow::Result<bool> {
        try_join(self.step(0), self.step(1)).await?;
        if self.sides[0].borrow().cursor.has_ended() {
            return Ok(true);
        }
        try_join(self.walk(0), self.walk(1)).await?;
        if self.have_met() {
            // Tokens that are offsets skip an instance when one before them goes. Ordered by age or
            // expiry, a listing mostly changes at its ends.
            let (front, back) =
                try_join(self.end_is_unchanged(0), self.end_is_unchanged(1)).await?;
            return Ok(front && back);
        }
        let (forward, backward) = (self.sides[0].borrow(), self.sides[1].borrow());
        Ok(forward.places.len() == backward.places.len()
            && forward
                .ids
                .iter()
                .all(|id| backward.places.contains_key(id)))
    }

    async fn walk(&self, side: usize) -> anyhow::Result<()> {
        while !self.sides[side].borrow().cursor.has_ended() && !self.have_met() {
            self.step(side).await?;
        }
        Ok(())
    }

    async fn step(&self, side: usize) -> anyhow::Result<()> {
        let token = self.sides[side].borrow().cursor.token().map(str::to_owned);
        let (instances, next) = page(self.client, DIRECTIONS[side], token.as_deref()).await?;
        let mut trail = self.sides[side].borrow_mut();
        trail.first_page_length.get_or_insert(instances.len());
        for instance in instances {
            trail.push(&instance.id);
            self.found
                .borrow_mut()
                .insert(instance.id.clone(), instance);
        }
        trail.cursor.advance(next, NAME)
    }

    fn have_met(&self) -> bool {
        !self.thorough
            && self.found.borrow().len() > ALWAYS_READ_TWICE
            && self.sides[0].borrow().meets(&self.sides[1].borrow())
    }

    async fn end_is_unchanged(&self, side: usize) -> anyhow::Result<bool> {
        let (instances, _) = page(self.client, DIRECTIONS[side], None).await?;
        let trail = self.sides[side].borrow();
        let first_page = trail
            .ids
            .iter()
            .take(trail.first_page_length.unwrap_or_default());
        Ok(instances.iter().map(|instance| &instance.id).eq(first_page))
    }
}

impl Trail {
    fn push(&mut self, id: &str) {
        self.places.insert(id.to_owned(), self.ids.len());
        self.ids.push(id.to_owned());
    }

    /// Whether the two trails end in the same run of ids, in opposite orders. One shared id proves
    /// nothing: an instance that is renewed can jump from one end of the listing to the other.
    fn meets(&self, other: &Self) -> bool {
        let Some(start) = self.ids.last().and_then(|last| other.places.get(last)) else {
            return false;
        };
        let overlap = other.ids.get(*start..).unwrap_or_default();
        let has_repeats = |trail: &Self| trail.places.len() < trail.ids.len();
        overlap.len() >= MIN_OVERLAP
            && overlap.iter().eq(self.ids.iter().rev().take(overlap.len()))
            && !has_repeats(self)
            && !has_repeats(other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trail(ids: impl IntoIterator<Item = u32>) -> Trail {
        let mut trail = Trail::default();
        ids.into_iter().for_each(|id| trail.push(&id.to_string()));
        trail
    }

    #[test]
    fn walks_meet_only_in_a_mirrored_run() {
        assert!(trail(0..60).meets(&trail((50..100).rev())));
        assert!(
            !trail(0..50).meets(&trail((50..100).rev())),
            "they only touch"
        );
        assert!(
            !trail(0..50).meets(&trail(0..50)),
            "the order was not reversed"
        );
        assert!(
            !trail(0..20).meets(&trail([19].into_iter().chain((80..100).rev()))),
            "one instance jumped"
        );
        assert!(
            !trail((0..30).chain(29..60)).meets(&trail((50..100).rev())),
            "the listing shifted"
        );
    }
}
