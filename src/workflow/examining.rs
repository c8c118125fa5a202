//! Tries a key, a config and renewctl's assumptions on an account. It only reads.

use futures_util::future::join_all;

use super::{Cloud, Planned, Session};
use crate::config::Config;
use crate::doctor::Status::{self, Failed, Untested, Warning};
use crate::doctor::{Check, Examined, Needs, Report, assumptions, failure, permissions};
use crate::fetch;
use crate::plan::{Plan, Selection};
use crate::tencent::{Client, Purpose, sts};
use crate::text::count;

pub async fn report(session: &Session, config: Config) -> Report {
    let all = Needs::of(&config);
    let checks = if Needs::are_general(&config) {
        vec![Untested.of("plan", "no config here manages anything")]
    } else {
        match Planned::make(session, config, &Selection::default()).await {
            Ok(planned) => review(&planned.plan),
            Err(error) => vec![failure("plan", &error)],
        }
    };
    let _spinner = (session.observer.progress)("Trying each call", None);
    let providers = all.iter().map(async |needs| Examined {
        provider: needs.provider.name(),
        checks: match Cloud::connect(session, [&needs.provider.login]) {
            Ok(cloud) => examine(&cloud.clients[0], needs).await,
            Err(error) => vec![failure("key", &error)],
        },
    });
    let providers = join_all(providers).await;
    let mut every = providers.iter().flat_map(|it| &it.checks).chain(&checks);
    Report {
        format_version: 1,
        version: env!("CARGO_PKG_VERSION"),
        sandbox: session.sandbox,
        ok: every.all(|check| check.status != Failed),
        providers,
        checks,
    }
}

fn review(plan: &Plan) -> Vec<Check> {
    let blocked = (plan.blocked.iter()).map(|it| format!("{} is blocked: {}", it.id, it.reason));
    let mut errors = blocked.chain(plan.exceeded_limits.iter().map(|it| it.message.clone()));
    let changes = count(plan.changes.len(), "change");
    let verdict = match (errors.next(), plan.warnings.len()) {
        (Some(first), _) => Failed.of("plan", first).hint("`renewctl plan` shows all"),
        (None, 0) => Status::Ok.of("plan", changes),
        (None, n) => Warning.of("plan", format!("{changes} and {}", count(n, "warning"))),
    };
    let notes = plan.notes.iter().map(|it| Warning.of("plan", &it.message));
    [verdict].into_iter().chain(notes).collect()
}

async fn examine(client: &Client, needs: &Needs) -> Vec<Check> {
    let site = client.gateway().site();
    let mut checks = vec![Status::Ok.of("key", format!("from {}", client.key_source()))];
    let mut account = String::new();
    match sts::identity(client).await {
        Ok(Some(identity)) => {
            account = identity.account_id;
            checks.push(Status::Ok.of("account", format!("{account} on the {site} site")));
        }
        Ok(None) => checks.push(Failed.of("account", "the cloud names none for this key")),
        Err(error) => {
            // Only a key that is known and denied this one call has more to show.
            let is_key_good = error.is_denial() && error.call.contains("GetCallerIdentity");
            checks.push(failure("account", &error.into()));
            if !is_key_good {
                return checks;
            }
        }
    }
    checks.push(
        match client.gateway().clock_correction().map(|it| it.abs()) {
            Some(skew) => Warning.of("clock", format!("{skew:#} off, which renewctl corrects")),
            None => Status::Ok.of("clock", "close enough to the cloud's to sign requests"),
        },
    );
    let findings = assumptions(client, needs).await;
    let currency = fetch::currency(client).await;
    let doubt = currency.note(site, &account);
    checks.push(match (currency.objection(site), doubt) {
        (Some(objection), _) => Failed.of("currency", objection),
        (_, Some(doubt)) => Untested.of("currency", doubt),
        _ => Status::Ok.of("currency", site.currency()),
    });
    if needs.has(None, Purpose::Balance)
        && (fetch::balance(client).await).is_ok_and(|it| it.amount.is_zero())
    {
        let message = "it is zero; if another account pays, set `check_balance = false` in the provider block";
        checks.push(Warning.of("balance", message));
    }
    checks.extend(permissions(client, needs).await);
    checks.extend(findings);
    checks
}
