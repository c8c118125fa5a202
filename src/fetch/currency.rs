//! Learns which currency an account pays in. A key may work on both sites, so its site proves nothing.

use super::{listing, prices};
use crate::model::{Order, Renewal, Site, Term};
use crate::tencent::billing::Query;
use crate::tencent::{ApiError, Client, deals};

const MOST_QUOTES: usize = 3;

#[derive(Debug, Clone)]
pub enum Currency {
    /// It is the site's.
    Confirmed,
    Other(String),
    /// No reply names it. This is why past orders could not be read, if they could not.
    Unconfirmed(Option<ApiError>),
}

/// Goes by any reply so far, else by a past order, else by a quote for some instance.
pub async fn currency(client: &Client) -> Currency {
    let mut problem = None;
    if client.currency_named().is_none() {
        let start = client.gateway().now().checked_sub(deals::LONGEST_SPAN);
        let deals = deals::since(client, None, start.unwrap_or_default());
        problem = deals.await.err();
    }
    if client.currency_named().is_none() {
        let (listed, _) = (listing::page(client, Query::Forward, None).await).unwrap_or_default();
        let telling = (listed.iter()).filter(|it| it.is(|product| product.quotes_name_currency));
        for instance in telling.take(MOST_QUOTES) {
            let term = Term {
                months: 1,
                renewal: Renewal::Manual,
            };
            prices::quote(client, instance, Order::Renew(term)).await;
            if client.currency_named().is_some() {
                break;
            }
        }
    }
    match client.currency_named() {
        Some(named) if named == client.gateway().site().currency() => Currency::Confirmed,
        Some(named) => Currency::Other(named),
        None => Currency::Unconfirmed(problem),
    }
}

impl Currency {
    /// Why nothing may be bought.
    pub fn objection(&self, site: Site) -> Option<String> {
        let Self::Other(named) = self else {
            return None;
        };
        let mend = Site::paying_in(named)
            .map(|right| format!("; set `site = \"{right}\"` in the provider block"));
        Some(format!(
            "the account pays in {named}, but prices and limits are read as {} for the {site} site{}",
            site.currency(),
            mend.unwrap_or_default()
        ))
    }

    pub fn note(&self, site: Site, account_id: &str) -> Option<String> {
        let Self::Unconfirmed(problem) = self else {
            return None;
        };
        let currency = site.currency();
        let mut note = format!("nothing confirms that account {account_id} pays in {currency}");
        if let Some(error) = problem {
            note = error.note(&note);
        }
        if let Some(hinted) = Site::hinted_by(account_id).filter(|hinted| *hinted != site) {
            note += &format!(
                "; its id looks like one of the {hinted} site, so check `site` in the provider block"
            );
        }
        Some(note)
    }
}
