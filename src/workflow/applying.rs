//! What stands between an approved plan and its first write.

use std::collections::BTreeSet;

use super::cloud::key_origin;
use super::{Cloud, Session, workspace};
use crate::apply::{self, Journal, Lock};
use crate::config;
use crate::hint::{hinted, hinted_list};
use crate::model::Instance;
use crate::plan::Plan;

/// The lock is taken before the account is read, so that no other apply here can outdate the read.
pub fn open_journal(session: &Session) -> anyhow::Result<(Lock, Journal)> {
    let directory = workspace::create_data_directory(session.sandbox)?;
    Ok((Lock::take(&directory)?, Journal::open(&directory)))
}

pub async fn recheck(
    plan: &Plan,
    cloud: &Cloud,
    journal: &Journal,
) -> anyhow::Result<Vec<Option<Instance>>> {
    let _spinner = (cloud.observer.progress)("Reading the instances again", None);
    apply::recheck(plan, &cloud.clients, journal).await
}

pub fn check_limits(plan: &Plan) -> anyhow::Result<()> {
    if plan.exceeded_limits.is_empty() {
        return Ok(());
    }
    let details = plan.exceeded_limits.iter().map(|it| it.message.clone());
    Err(hinted_list(
        "the plan is over a limit, so nothing was written",
        details.collect(),
        "raise the limit on that line, or plan a part with --target or --exclude",
    ))
}

pub async fn check_accounts(plan: &Plan, cloud: &Cloud) -> anyhow::Result<()> {
    let identities = cloud.identities().await?;
    for ((account, client), identity) in plan.accounts.iter().zip(&cloud.clients).zip(identities) {
        if account.id != identity.account_id {
            let message = format!(
                "the plan is for account {}, but the key belongs to account {}; nothing was written",
                account.id, identity.account_id
            );
            return Err(hinted(message, key_origin(&account.provider, client)));
        }
    }
    Ok(())
}

/// A sandbox plan is for the sandbox alone, and no other plan is.
pub fn check_place(plan: &Plan, session: &Session) -> anyhow::Result<()> {
    match (plan.sandbox, session.sandbox) {
        (true, false) => Err(hinted(
            "the plan was made in the sandbox, and cannot be applied anywhere else",
            "add --sandbox",
        )),
        (false, true) => Err(hinted(
            "the plan was not made in the sandbox",
            "leave out --sandbox",
        )),
        _ => {
            warn_of_edits(plan, session);
            Ok(())
        }
    }
}

/// A saved plan is applied as it is, also where the config beside it has moved on.
fn warn_of_edits(plan: &Plan, session: &Session) {
    let mut names = config::config_names(&*workspace::files()).unwrap_or_default();
    if names.is_empty() || plan.sources.is_empty() {
        return;
    }
    names.extend(plan.sources.keys().cloned());
    let now = workspace::fingerprints(&names);
    names.retain(|name| now.get(name) != plan.sources.get(name));
    let edited = Vec::from_iter(BTreeSet::from_iter(names));
    if !edited.is_empty() {
        (session.observer.warning)(&format!(
            "the config has changed since this plan was made ({}), and may no longer ask for it",
            edited.join(", ")
        ));
    }
}
