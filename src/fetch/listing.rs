//! Reads the billing listing.
//!
//! Each page needs the token of the one before, so it is walked from both ends until the walks meet.
//! Nothing is known of its order or of what a token means. If tokens are offsets, a deletion makes
//! an entry slip through the seam between two pages, and no reply shows that. So the listing is read
//! until earlier readings vouch for every seam.
//!
//! Ranges of expiry would allow more walks, but an entry with no expiry is in none of them.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use futures_util::future::{try_join, try_join_all};

use super::tokens::{Cursor, every_page};
use crate::hint::hinted;
use crate::model::{Instance, Kind};
use crate::products;
use crate::tencent::billing::{self, Query};
use crate::tencent::{Client, ErrorKind, PAGE_SIZE, Paged};

const NAME: &str = "the billing listing";
const DIRECTIONS: [Query<'static>; 2] = [Query::Forward, Query::Backward];
/// This many instances in mirrored order show that the walks have met.
const MIN_OVERLAP: usize = 8;
const MAX_READINGS: usize = 8;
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

/// The whole listing. With `thorough`, the walks never stop at their meeting.
pub async fn all(client: &Client, thorough: bool) -> anyhow::Result<Listed> {
    let found = RefCell::new(Listed::new());
    let mut earlier: Vec<[Trail; 2]> = Vec::new();
    for number in 0..MAX_READINGS {
        let reading = Reading {
            client,
            found: &found,
            sides: Default::default(),
            thorough,
        };
        // Every other reading takes the tokens of the one before, and so waits for no reply.
        let model = earlier.last().filter(|_| number % 2 == 1);
        let tokens = [0, 1].map(|side| model.map_or(&[][..], |it| &it[side].tokens));
        let trails = reading.run(tokens).await?;
        let is_closed = |side: usize| {
            let earlier = || earlier.iter().map(|trails| &trails[side]);
            trails[side].seams.iter().all(|seam| {
                // Where it has shifted, an entry may have moved behind the walk, so one is not enough.
                earlier().any(|it| it.has_in_a_row(seam))
                    || earlier().filter(|it| it.has_on_one_page(seam)).count() >= 2
            })
        };
        // An entry can also move from the page of one walk to that of the other.
        let is_first_meeting = number == 0 && trails.iter().all(|it| !it.ids.is_empty());
        if is_closed(0) && is_closed(1) && !is_first_meeting {
            return Ok(found.into_inner());
        }
        earlier.push(trails);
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
    thorough: bool,
}

/// The last id of one page and the first of the next.
type Seam = (String, String);

/// What one walk has seen, in its order.
#[derive(Default)]
struct Trail {
    cursor: Cursor,
    /// Those that gave its pages after the first.
    tokens: Vec<String>,
    ids: Vec<String>,
    /// Each id's place in `ids`, and the number of its page.
    places: HashMap<String, (usize, usize)>,
    seams: Vec<Seam>,
}

impl Reading<'_> {
    /// Gives trails that together span the listing.
    async fn run(self, tokens: [&[String]; 2]) -> anyhow::Result<[Trail; 2]> {
        try_join(self.start(0, tokens[0]), self.start(1, tokens[1])).await?;
        try_join(self.walk(0), self.walk(1)).await?;
        Ok(match self.sides.map(RefCell::into_inner) {
            [forward, _] if forward.cursor.has_ended() => [forward, Trail::default()],
            [_, backward] if backward.cursor.has_ended() => [Trail::default(), backward],
            both => both,
        })
    }

    /// Reads the first page and those of the `known` tokens, side by side.
    async fn start(&self, side: usize, known: &[String]) -> anyhow::Result<()> {
        let tokens = || std::iter::once(None).chain(known.iter().map(|it| Some(it.as_str())));
        let pages = try_join_all(tokens().map(|it| page(self.client, DIRECTIONS[side], it)));
        match pages.await {
            // A token may be good only once, or point past the end by now.
            Err(error) if error.kind == ErrorKind::Refused && !known.is_empty() => Ok(()),
            pages => {
                (tokens().zip(pages?)).try_for_each(|(token, page)| self.add(side, token, page))
            }
        }
    }

    async fn walk(&self, side: usize) -> anyhow::Result<()> {
        while !self.is_spanned() {
            let token = self.sides[side].borrow().cursor.token().map(str::to_owned);
            let page = page(self.client, DIRECTIONS[side], token.as_deref()).await?;
            self.add(side, token.as_deref(), page)?;
        }
        Ok(())
    }

    fn add(
        &self,
        side: usize,
        token: Option<&str>,
        (instances, next): (Vec<Instance>, Option<String>),
    ) -> anyhow::Result<()> {
        let mut trail = self.sides[side].borrow_mut();
        if !trail.cursor.has_ended() {
            trail.tokens.extend(token.map(str::to_owned));
            let ids = instances.iter().map(|it| it.id.as_str());
            trail.extend(&Vec::from_iter(ids.chain(next.is_none().then_some(END))));
            trail.cursor.advance(next, NAME)?;
        }
        let by_id = instances.into_iter().map(|it| (it.id.clone(), it));
        self.found.borrow_mut().extend(by_id);
        Ok(())
    }

    fn is_spanned(&self) -> bool {
        let [forward, backward] = self.sides.each_ref().map(RefCell::borrow);
        forward.cursor.has_ended()
            || backward.cursor.has_ended()
            || (!self.thorough && forward.meets(&backward))
    }
}

impl Trail {
    fn extend(&mut self, page: &[&str]) {
        if let (Some(last), Some(first)) = (self.ids.last(), page.first()) {
            self.seams.push((last.clone(), (*first).to_owned()));
        }
        for &id in page {
            self.places
                .insert(id.to_owned(), (self.ids.len(), self.seams.len()));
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
