//! Reads the billing listing.
//!
//! Each page needs the token of the one before, so it is walked from both ends until the walks meet.
//! Nothing is known of its order or of what a token means. If tokens are offsets, a deletion makes
//! an entry slip through the seam between two pages, and no reply shows that. So a second reading
//! follows a page behind the first, and more after it, until earlier ones vouch for every seam.
//!
//! Ranges of expiry would allow more walks, but an entry with no expiry is in none of them.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use futures_util::future::{try_join, try_join_all};
use tokio::sync::watch;

use super::tokens::{Cursor, every_page};
use crate::hint::hinted;
use crate::model::{Instance, Kind};
use crate::products;
use crate::tencent::billing::{self, Query};
use crate::tencent::{Client, PAGE_SIZE, Paged};

const NAME: &str = "the billing listing";
const DIRECTIONS: [Query<'static>; 2] = [Query::Forward, Query::Backward];
/// This many instances in mirrored order show that the walks have met.
const MIN_OVERLAP: usize = 8;
const MAX_PAIRS: usize = 4;
/// Follows the last id, since an entry can also slip out before the end.
const END: &str = "";

pub type Listed = BTreeMap<String, Instance>;

/// One page, with each instance's product told by its id and code.
pub async fn page(client: &Client, query: Query<'_>, token: Option<&str>) -> Paged<Instance> {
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
            let is_sought = |found: &Instance| ids.contains(&found.id.as_str());
            let has_all = instances.len() == ids.len() && instances.iter().all(is_sought);
            Ok((instances, next.filter(|_| !has_all)))
        })
    });
    let found = try_join_all(chunks).await?.into_iter().flatten();
    Ok(found.map(|it| (it.id.clone(), it)).collect())
}

/// How much trouble is taken over the whole listing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// One reading, for a caller to whom another source shows what slipped through.
    Once,
    Joined,
    /// The same, and the walks never stop at their meeting.
    Thorough,
}

pub async fn all(client: &Client, care: Care) -> anyhow::Result<Listed> {
    let found = RefCell::new(Listed::new());
    let mut earlier = Vec::new();
    for _ in 0..MAX_PAIRS {
        let [first, second] = [(); 2].map(|()| Reading {
            client,
            found: &found,
            sides: Default::default(),
            care,
            progress: watch::Sender::new(false),
        });
        try_join(first.run(None), second.run(Some(&first))).await?;
        if first.is_enough() {
            return Ok(found.take());
        }
        for reading in [first, second] {
            if reading.is_joined(&earlier) {
                return Ok(found.take());
            }
            earlier.push(reading);
        }
    }
    Err(hinted(
        format!("the pages of {NAME} do not join up, so instances may be missing"),
        "run again when fewer instances are being created, renewed and deleted",
    ))
}

struct Reading<'a> {
    client: &'a Client,
    found: &'a RefCell<Listed>,
    /// Forward, then backward.
    sides: [RefCell<Trail>; 2],
    care: Care,
    /// Whether it has finished. It is sent after each page too.
    progress: watch::Sender<bool>,
}

/// The last id of one page and the first of the next.
type Seam = (String, String);

/// What one walk has seen, in its order.
#[derive(Default)]
struct Trail {
    cursor: Cursor,
    pages: usize,
    ids: Vec<String>,
    /// Each id's place in `ids`, and the number of its page.
    places: HashMap<String, (usize, usize)>,
    seams: Vec<Seam>,
}

impl Reading<'_> {
    async fn run(&self, leader: Option<&Self>) -> anyhow::Result<()> {
        try_join(self.walk(0, leader), self.walk(1, leader)).await?;
        self.progress.send_replace(true);
        Ok(())
    }

    async fn walk(&self, side: usize, leader: Option<&Self>) -> anyhow::Result<()> {
        for number in 0.. {
            if let Some(leader) = leader {
                let pages = || leader.sides[side].borrow().pages;
                // Read after the leader's next page, this one shows what slipped in between.
                let is_ahead = |is_done: &bool| *is_done || pages() > number + 1;
                leader.progress.subscribe().wait_for(is_ahead).await?;
                // Nothing could vouch for a seam past the leader's last.
                if pages() <= number {
                    break;
                }
            }
            if self.is_spanned() || leader.is_some_and(Self::is_enough) {
                break;
            }
            let token = self.sides[side].borrow().cursor.token().map(str::to_owned);
            let (instances, next) = page(self.client, DIRECTIONS[side], token.as_deref()).await?;
            let ids = instances.iter().map(|it| it.id.as_str());
            let mut trail = self.sides[side].borrow_mut();
            trail.extend(&Vec::from_iter(ids.chain(next.is_none().then_some(END))));
            trail.cursor.advance(next, NAME)?;
            let by_id = instances.into_iter().map(|it| (it.id.clone(), it));
            self.found.borrow_mut().extend(by_id);
            self.progress.send_replace(false);
        }
        Ok(())
    }

    /// A listing of one page has no seam.
    fn is_enough(&self) -> bool {
        let is_whole = |trail: &Trail| trail.cursor.has_ended() && trail.seams.is_empty();
        self.care == Care::Once || self.sides.iter().any(|it| is_whole(&it.borrow()))
    }

    /// Whether it spans the listing, with no seam that the earlier readings do not vouch for.
    fn is_joined(&self, earlier: &[Self]) -> bool {
        let is_sound = |side: usize| {
            let earlier = || earlier.iter().map(|it| it.sides[side].borrow());
            self.sides[side].borrow().seams.iter().all(|seam| {
                // Where it has shifted, an entry may have moved behind the walk, so one is not enough.
                earlier().any(|it| it.has_in_a_row(seam))
                    || earlier().filter(|it| it.has_on_one_page(seam)).count() >= 2
            })
        };
        let has_ended = |side: usize| self.sides[side].borrow().cursor.has_ended();
        (0..2).any(|side| has_ended(side) && is_sound(side))
            || (self.is_spanned() && (0..2).all(is_sound))
    }

    fn is_spanned(&self) -> bool {
        let [forward, backward] = self.sides.each_ref().map(RefCell::borrow);
        forward.cursor.has_ended()
            || backward.cursor.has_ended()
            || (self.care != Care::Thorough && forward.meets(&backward))
    }
}

impl Trail {
    fn extend(&mut self, page: &[&str]) {
        self.pages += 1;
        if let (Some(last), Some(first)) = (self.ids.last(), page.first()) {
            self.seams.push((last.clone(), (*first).to_owned()));
        }
        for &id in page {
            self.places
                .insert(id.to_owned(), (self.ids.len(), self.pages));
            self.ids.push(id.to_owned());
        }
    }

    fn has_in_a_row(&self, (last, first): &Seam) -> bool {
        let place = self
            .places
            .get(first)
            .and_then(|(place, _)| place.checked_sub(1));
        place.and_then(|place| self.ids.get(place)) == Some(last)
    }

    fn has_on_one_page(&self, (last, first): &Seam) -> bool {
        let page = |id| self.places.get(id).map(|(_, page)| page);
        page(last).is_some() && page(last) == page(first)
    }

    /// Whether the other trail has this one's last ids, in the opposite order. One shared id proves
    /// nothing: an instance that is renewed can jump from one end of the listing to the other.
    fn meets(&self, other: &Self) -> bool {
        let start = self.ids.last().and_then(|last| other.places.get(last));
        start
            .and_then(|&(start, _)| other.ids.get(start..start + MIN_OVERLAP))
            .is_some_and(|run| run.iter().eq(self.ids.iter().rev().take(MIN_OVERLAP)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trail(ids: impl IntoIterator<Item = u32>) -> Trail {
        let mut trail = Trail::default();
        (ids.into_iter()).for_each(|id| trail.extend(&[&id.to_string()]));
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
    }
}
