//! The claims that all runners share: tags in the account, attached to nothing.
//!
//! A claim is two values. The *lock* is the instance's id, which rivals build alike, so that only
//! one creates it. The *announcement* says what is ordered and when, so that anyone can settle the
//! claim later. A runner announces and then looks: it goes on only if it sees no announcement of a
//! rival's. That also keeps two runners apart when the lock cannot, as when both take over a claim.

use std::collections::BTreeSet;
use std::rc::Rc;

use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::fetch;
use crate::tencent::tag::{self, Creator};
use crate::tencent::{ApiError, Client, ErrorKind};

type Listing = Result<Rc<[String]>, ApiError>;

pub struct Claims<'a> {
    client: &'a Client,
    /// The latest listing: its place among the listings, when it began, and what it gave.
    latest: Mutex<Option<(u64, Instant, Listing)>>,
    begun: std::cell::Cell<u64>,
}

/// What came of claiming an instance.
pub enum Attempt {
    /// The values that this runner has to delete again.
    Won(Vec<String>),
    /// The values that are in the way. Empty if they are gone already.
    Lost(Vec<String>),
}

/// The instance that a value claims.
pub fn claimed_id(value: &str) -> &str {
    let mut parts = value.split(['/', ' ', ':', '@', '=', '+']);
    parts.next().unwrap_or(value)
}

/// The values that claim the instance `id`.
pub fn values_on(id: &str, all: &[String]) -> Vec<String> {
    Vec::from_iter(all.iter().filter(|it| claimed_id(it) == id).cloned())
}

fn has_rival(values: &[String], announcement: &str, superseded: &[String]) -> bool {
    let lock = claimed_id(announcement);
    (values.iter())
        .any(|value| value != lock && value != announcement && !superseded.contains(value))
}

impl<'a> Claims<'a> {
    pub fn new(client: &'a Client) -> Self {
        Self {
            client,
            latest: Mutex::new(None),
            begun: 0.into(),
        }
    }

    /// As they are now. Callers that wait together share one listing, begun after they all asked.
    pub async fn all(&self) -> Listing {
        self.no_older_than(std::time::Duration::ZERO).await
    }

    pub async fn no_older_than(&self, age: std::time::Duration) -> Listing {
        let asked_after = self.begun.get();
        let mut latest = self.latest.lock().await;
        if let Some((number, begun, listing)) = &*latest
            && (*number > asked_after || begun.elapsed() < age)
        {
            return listing.clone();
        }
        self.begun.update(|number| number + 1);
        let (number, begun) = (self.begun.get(), Instant::now());
        let listing = fetch::claims(self.client).await.map_err(|error| {
            error.downcast().unwrap_or_else(|other| {
                ApiError::outside_api(ErrorKind::Garbled, "tag:GetTagValues", format!("{other:#}"))
            })
        });
        let listing = listing.map(Rc::from);
        *latest = Some((number, begun, listing.clone()));
        listing
    }

    pub async fn on(&self, id: &str) -> Result<Vec<String>, ApiError> {
        Ok(values_on(id, &self.all().await?))
    }

    /// `superseded` is the open claim that is being taken over, if there is one.
    pub async fn take(
        &self,
        id: &str,
        announcement: &str,
        superseded: &[String],
    ) -> Result<Attempt, ApiError> {
        let mut ours = Vec::new();
        let attempt = self.contend(id, announcement, superseded, &mut ours).await;
        if !matches!(attempt, Ok(Attempt::Won(_))) {
            // If this fails too, the claim shows as an open order, which errs on the safe side.
            let _ = self.release(&ours).await;
        }
        attempt
    }

    async fn contend(
        &self,
        id: &str,
        announcement: &str,
        superseded: &[String],
        ours: &mut Vec<String>,
    ) -> Result<Attempt, ApiError> {
        let is_takeover = superseded.iter().any(|value| value == id);
        let lock = self.create(id, ours).await;
        if is_takeover && !matches!(lock, Ok(Creator::We)) {
            // It stands for the earlier order too, which stays open if this one is refused.
            ours.clear();
        }
        let lock = lock?;
        if lock == Creator::Another && !is_takeover {
            let values = self.on(id).await.unwrap_or_else(|_| vec![id.to_owned()]);
            return Ok(Attempt::Lost(values));
        }
        self.create(announcement, ours).await?;
        let values = match self.on(id).await {
            // The key may create tags and not list them, so the lock alone has to do.
            Err(error) if error.kind == ErrorKind::Access && lock == Creator::We => Vec::new(),
            Err(error) if error.kind == ErrorKind::Access => {
                ours.retain(|value| value != id);
                return Ok(Attempt::Lost(vec![id.to_owned()]));
            }
            values => values?,
        };
        Ok(if has_rival(&values, announcement, superseded) {
            Attempt::Lost(values.into_iter().filter(|it| !ours.contains(it)).collect())
        } else {
            Attempt::Won(ours.clone())
        })
    }

    /// Whether a claim that was won has not been taken over since.
    pub async fn holds(&self, announcement: &str, superseded: &[String]) -> bool {
        self.on(claimed_id(announcement)).await.is_ok_and(|values| {
            values.iter().any(|it| it == announcement)
                && !has_rival(&values, announcement, superseded)
        })
    }

    /// Adds the value to `ours` if this runner may have created it.
    async fn create(&self, value: &str, ours: &mut Vec<String>) -> Result<Creator, ApiError> {
        let created = tag::create_claim(self.client, value).await;
        let is_in_doubt = created.as_ref().is_err_and(|it| it.kind.is_in_doubt());
        if is_in_doubt || created.as_ref().is_ok_and(|by| *by != Creator::Another) {
            ours.push(value.to_owned());
        }
        created
    }

    /// The lock goes first: left alone, it would not say what to look for.
    pub async fn release(&self, values: &[String]) -> Result<(), ApiError> {
        for value in BTreeSet::from_iter(values) {
            tag::delete_claim(self.client, value).await?;
        }
        Ok(())
    }
}
