//! Whose key it is, by the security token service.

use serde_json::json;

use super::action::{Action, Purpose, Service, Table};
use super::endpoint::home_region;
use super::wire::{Scalar, reply};
use super::{ApiError, Client};

const SERVICE: Service = Service::new("sts", "2018-08-13");
const IDENTITY: Action = SERVICE.action("GetCallerIdentity", 20);
pub(super) const ACTIONS: Table = &[(&IDENTITY, Purpose::Always)];

reply! {
    struct Caller { account_id: Scalar, arn: Scalar }
}

pub struct Identity {
    pub account_id: String,
    /// The user or role that the key belongs to.
    pub arn: Option<String>,
}

/// `None` when the reply names no account.
pub async fn identity(client: &Client) -> Result<Option<Identity>, ApiError> {
    let request = IDENTITY.request(Some(home_region(client.gateway().site())), json!({}));
    let Caller { account_id, arn } = client.read(request).await?;
    Ok(account_id.text().map(|account_id| Identity {
        account_id,
        arn: arn.text(),
    }))
}
