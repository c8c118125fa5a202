//! Asks what things cost, and what the account can pay.

use crate::model::{Conversion, Instance, Kind, Money, Quote};
use crate::tencent::{ApiError, Client, ErrorKind, billing, cvm, postgres};

/// What a purchase costs now, or what an hour costs after a move to postpaid.
pub async fn conversion_quote(
    client: &Client,
    instance: &Instance,
    conversion: Conversion,
) -> Quote {
    let region = instance.region.as_deref().unwrap_or_default();
    let answer = match (instance.kind, &instance.database, conversion.term) {
        (Kind::Machine, ..) => {
            cvm::conversion_price(client, region, &[&instance.id], conversion).await
        }
        (Kind::Database, Some(spec), Some(term)) => {
            postgres::price_of_twin(client, region, spec, term.months).await
        }
        _ => Ok(None),
    };
    match answer {
        // A class that is no longer sold new can still be converted.
        Err(error) if error.kind == ErrorKind::Refused && instance.kind == Kind::Database => {
            Quote::Unknown(format!("a new database like it has no price: {error}"))
        }
        answer => quote_from(client, answer),
    }
}

/// Judges the answer to any price inquiry. A price always comes in the account's currency.
pub fn quote_from(client: &Client, answer: Result<Option<Money>, ApiError>) -> Quote {
    let site = client.gateway().site();
    match answer {
        Ok(Some(price)) if price.currency != site.currency() => Quote::Unknown(format!(
            "it is quoted as {price}, but accounts on the {site} site pay in {}",
            site.currency()
        )),
        // Nothing here is free, and any `max_spend` or balance would cover this.
        Ok(Some(price)) if price.amount.is_zero() => {
            Quote::Unknown("the cloud quoted a price of zero".to_owned())
        }
        Ok(Some(price)) if !price.amount.is_sign_negative() => Quote::Price(price),
        Ok(_) => Quote::Unknown("the cloud gave no price".to_owned()),
        Err(error)
            if matches!(
                error.kind,
                ErrorKind::Refused | ErrorKind::NotServed | ErrorKind::Money
            ) =>
        {
            Quote::Refused(error.to_string())
        }
        Err(error) => Quote::Unknown(error.to_string()),
    }
}

pub async fn balance(client: &Client) -> anyhow::Result<Money> {
    billing::balance(client)
        .await?
        .ok_or_else(|| anyhow::anyhow!("billing's reply holds no balance"))
}
