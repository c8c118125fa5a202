//! The way of one request: through the gateway, past the faults, to its action and the ledger.

use axum::http::HeaderMap;
use jiff::Timestamp;
use serde_json::Value;

use super::account::{Account, Change, Operation, Outcome, Told, Write};
use super::answer::Answer;
use super::calendar;
use super::faults::{Faults, Strike};
use super::gateway::{
    self, Authorization, Keyring, Rates, Refusal, Session, bad_parameter, header, parameters,
    refuse, required_header,
};
use super::scenario::{Effect, Scenario};
use super::services::{self, Action, Call, Manner, Orders, Reply};

/// Everything that serves requests, apart from the account itself.
#[derive(Debug)]
pub struct Exchange {
    keyring: Keyring,
    rates: Option<Rates>,
    pub faults: Faults,
    pub dice: fastrand::Rng,
}

pub struct Request<'a> {
    headers: &'a HeaderMap,
    body: &'a [u8],
    parameters: Value,
    authorization: Option<Authorization<'a>>,
    region: Option<&'a str>,
    action: Option<&'static Action>,
}

impl<'a> Request<'a> {
    pub fn read(headers: &'a HeaderMap, body: &'a [u8]) -> Self {
        let authorization = header(headers, "Authorization").and_then(Authorization::parse);
        let action = services::actions().find(|action| {
            header(headers, "X-TC-Action") == Some(action.name)
                && authorization
                    .as_ref()
                    .is_none_or(|it| it.service == action.service.name)
        });
        Self {
            headers,
            body,
            parameters: serde_json::from_slice(body).unwrap_or_default(),
            authorization,
            region: header(headers, "X-TC-Region"),
            action,
        }
    }

    pub fn alters(&self) -> bool {
        self.action.is_some_and(|it| it.manner != Manner::Read)
    }

    fn ids(&self) -> Vec<&str> {
        services::named_ids(&self.parameters)
    }
}

impl Exchange {
    pub fn new(rules: &Scenario) -> anyhow::Result<Self> {
        let mut dice = fastrand::Rng::with_seed(rules.seed);
        Ok(Self {
            keyring: Keyring::new(&rules.keys),
            rates: rules.rates.then(|| Rates::new(rules.rate_share_taken)),
            faults: Faults::new(rules.faults.clone(), dice.u64(..))?,
            dice,
        })
    }

    /// An answer with a new request id.
    pub fn answer(&mut self, rules: &Scenario, reply: Reply) -> Answer {
        let digits = format!("{:032x}", self.dice.u128(..));
        let request_id = [0..8, 8..12, 12..16, 16..20, 20..32]
            .map(|part| &digits[part])
            .join("-");
        // No die is cast for no jitter, so that a scenario without it keeps its request ids.
        let jitter_ms = match rules.jitter_ms {
            0 => 0,
            most => self.dice.u32(..=most),
        };
        let latency_ms = rules.latency_ms.saturating_add(jitter_ms);
        Answer::new(request_id, reply, gateway::wall_time(rules), latency_ms)
    }

    pub fn serve(&mut self, account: &mut Account, request: &Request, now: Timestamp) -> Answer {
        let counts = &mut account.ledger.counts;
        counts.requests += 1;
        if let Some(action) = request.action {
            *counts.actions.entry(action.name.to_owned()).or_default() += 1;
        }
        let (action, session) = match self.admit(account, request) {
            Ok(admitted) => admitted,
            Err(refusal) => {
                let answer = self.answer(&account.rules, Err(refusal));
                record(account, request, &answer, false, now);
                return answer;
            }
        };
        let region = request.region.unwrap_or_default();
        let strike = self.faults.strike(action, region, &request.ids());
        let mut call = Call {
            account,
            keyring: &mut self.keyring,
            session,
            region,
            parameters: &request.parameters,
            now,
            must_fail_inside: matches!(strike.effect, Some(Effect::FailInside)),
            orders: Vec::new(),
        };
        let is_stopped = strike.effect.as_ref().is_some_and(Effect::stops_the_call);
        let reply = if is_stopped {
            Ok(Value::Null)
        } else {
            (action.run)(&mut call)
        };
        let orders = call.orders;
        let mut answer = self.answer(&account.rules, reply);
        if let Some(effect) = &strike.effect {
            answer.suffer(effect, action, &request.parameters);
        }
        record(account, request, &answer, !orders.is_empty(), now);
        place(account, orders, action, &strike, now);
        for edit in &strike.edits {
            if let Err(error) = account.edit(edit, now) {
                account.ledger.failed_edits.push(format!("{error:#}"));
            }
        }
        answer
    }

    fn admit(
        &mut self,
        account: &mut Account,
        request: &Request,
    ) -> Result<(&'static Action, Option<Session>), Refusal> {
        let headers = request.headers;
        let name = required_header(headers, "X-TC-Action")?;
        let version = required_header(headers, "X-TC-Version")?;
        let is_offered = |it: &&Action| it.site.is_none_or(|site| site == account.rules.site);
        let Some(action) = request.action.filter(is_offered) else {
            return refuse(
                "InvalidAction",
                format!("The service has no action `{name}`."),
            );
        };
        let session = self.authenticate(account, request, action)?;
        if version != action.service.version {
            return refuse(
                "NoSuchVersion",
                format!("The service has no version `{version}`."),
            );
        }
        let key = request.authorization.as_ref().map_or("", |it| it.secret_id);
        if !self.keyring.allows(key, action.service.name, name) {
            return refuse(
                "AuthFailure.UnauthorizedOperation",
                format!("The key may not call `{name}`."),
            );
        }
        let host = header(headers, "Host").unwrap_or_default();
        let lane = format!("{host} {} {name}", action.service.name);
        if let Some(rates) = &mut self.rates
            && !rates.admit(lane, action.per_second)
        {
            account.ledger.counts.throttled += 1;
            return refuse(
                "RequestLimitExceeded",
                format!("`{name}` takes {} requests a second.", action.per_second),
            );
        }
        if let Some(serves) = action.service.serves {
            let region = required_header(headers, "X-TC-Region")?;
            // On loopback there is only one gateway, which stands for all of them.
            let is_wrong_gateway = region.ends_with("-fsi")
                && host.ends_with(".tencentcloudapi.com")
                && !host.contains(region);
            if is_wrong_gateway || !serves(account.regions.get(region)) {
                return refuse(
                    "UnsupportedRegion",
                    format!("The service is not offered in `{region}`."),
                );
            }
        }
        if !header(headers, "Content-Type").is_some_and(|it| it.starts_with("application/json")) {
            return bad_parameter("The sandbox takes only application/json.");
        }
        parameters::check(action.parameters, &request.parameters, "")?;
        Ok((action, session))
    }

    fn authenticate(
        &self,
        account: &mut Account,
        request: &Request,
        action: &Action,
    ) -> Result<Option<Session>, Refusal> {
        match &request.authorization {
            Some(authorization) => {
                let (keyring, now) = (&self.keyring, gateway::wall_time(&account.rules));
                let session =
                    keyring.authenticate(authorization, request.headers, request.body, now)?;
                let uses = &mut account.ledger.counts.keys;
                *uses.entry(authorization.secret_id.to_owned()).or_default() += 1;
                Ok(session)
            }
            None if !action.needs_signature
                && header(request.headers, "Authorization") == Some("SKIP") =>
            {
                Ok(None)
            }
            _ => refuse(
                "AuthFailure.InvalidAuthorization",
                "The Authorization header is not what this action takes.",
            ),
        }
    }
}

/// Starts the orders of the ledger's latest write.
fn place(account: &mut Account, orders: Orders, action: &Action, strike: &Strike, now: Timestamp) {
    let is_late = action.manner == Manner::WriteLate;
    let delay_ms = match strike.effect {
        Some(Effect::CompletionMs(ms)) => ms,
        _ if is_late => account.rules.completion_ms,
        _ => 0,
    };
    for (id, change) in orders {
        let fails = match strike.on(&id) {
            Some(Effect::NeverShow) => continue,
            effect => matches!(effect, Some(Effect::FailLater)),
        };
        let may_overlap =
            account.rules.overlapping_orders && !matches!(change, Change::Flag { .. });
        account.begin(Operation {
            write: account.ledger.writes.len().saturating_sub(1),
            id,
            change,
            due: calendar::plus_ms(now, delay_ms),
            fails,
            occupies: is_late && !may_overlap,
        });
    }
    account.settle(now);
}

fn record(
    account: &mut Account,
    request: &Request,
    answer: &Answer,
    is_accepted: bool,
    now: Timestamp,
) {
    let Some(action) = request.action.filter(|it| it.manner.is_billing_write()) else {
        return;
    };
    let (told, code) = match answer.told() {
        (Told::Success, _) if !is_accepted => (Told::FailureInside, None),
        told => told,
    };
    account.ledger.writes.push(Write {
        request_id: answer.request_id.clone(),
        action: action.name.to_owned(),
        region: request.region.map(str::to_owned),
        ids: request.ids().into_iter().map(str::to_owned).collect(),
        parameters: request.parameters.clone(),
        purchase: services::is_purchase(action.name, &request.parameters),
        arrived: now,
        told,
        code,
        outcome: Outcome::NoEffect,
        changed: Vec::new(),
        settled: None,
    });
}
