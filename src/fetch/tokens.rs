//! Follows page tokens to the end of a listing.

use std::collections::HashSet;

use crate::hint::hinted;
use crate::tencent::Paged;

/// At 100 instances a page, far more than any account has.
const MAX_PAGES: usize = 20_000;

/// Where a walk by tokens stands.
#[derive(Default)]
pub struct Cursor {
    next: Option<String>,
    seen: HashSet<String>,
    ended: bool,
}

impl Cursor {
    pub fn token(&self) -> Option<&str> {
        self.next.as_deref()
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn advance(&mut self, next: Option<String>, listing: &str) -> anyhow::Result<()> {
        let endless = |what| {
            hinted(
                format!("{listing} {what}, so it cannot be read to its end"),
                "run again; a cache or proxy may be replaying replies",
            )
        };
        match &next {
            None => self.ended = true,
            Some(token) if !self.seen.insert(token.clone()) => {
                return Err(endless("repeats a page token"));
            }
            Some(_) if self.seen.len() > MAX_PAGES => {
                return Err(endless("keeps giving new pages"));
            }
            Some(_) => {}
        }
        self.next = next;
        Ok(())
    }
}

pub async fn every_page<T>(
    listing: &str,
    page: impl AsyncFn(Option<&str>) -> Paged<T>,
) -> anyhow::Result<Vec<T>> {
    let mut cursor = Cursor::default();
    let mut all = Vec::new();
    while !cursor.has_ended() {
        let (items, next) = page(cursor.token()).await?;
        all.extend(items);
        cursor.advance(next, listing)?;
    }
    Ok(all)
}
