//! The token service: who is calling, and temporary keys for roles.

use serde_json::json;

use super::action::{Action, Call, Reply, Service, text};
use crate::sandbox::calendar;
use crate::sandbox::gateway::parameters::Shape::{Integer, List, Object, Text, Unsigned};
use crate::sandbox::gateway::parameters::{Field, optional, required};
use crate::sandbox::gateway::{Refusal, Session, refuse, wall_time};
use crate::sandbox::scenario::Role;

const STS: &Service = &Service {
    name: "sts",
    version: "2018-08-13",
    serves: Some(|_| true),
};

const TAG: &[Field] = &[required("Key", Text), required("Value", Text)];
const ROLE_ID: u64 = 4_611_686_018_427_000_001;

pub const ACTIONS: &[Action] = &[
    Action::read(STS, "GetCallerIdentity", 20, identity),
    Action::read(STS, "AssumeRole", 20, assume_role).taking(&[
        required("RoleArn", Text),
        required("RoleSessionName", Text),
        optional("DurationSeconds", Unsigned),
        optional("Policy", Text),
        optional("ExternalId", Text),
        optional("Tags", List(&Object(TAG))),
        optional("SourceIdentity", Text),
        optional("SerialNumber", Text),
        optional("TokenCode", Text),
    ]),
    Action::read(STS, "AssumeRoleWithWebIdentity", 20, assume_by_token)
        .taking(&[
            required("ProviderId", Text),
            required("WebIdentityToken", Text),
            required("RoleArn", Text),
            required("RoleSessionName", Text),
            optional("DurationSeconds", Integer),
        ])
        .unsigned(),
];

fn identity(call: &mut Call) -> Reply {
    let account = call.account.rules.account_id;
    let user = account.saturating_add(1000).to_string();
    let (kind, user_id, arn) = match &call.session {
        Some(session) => (
            "CAMRole",
            format!("{ROLE_ID}:{}", session.name),
            format!("qcs::sts:{account}:assumed-role/{ROLE_ID}"),
        ),
        None => (
            "CAMUser",
            user.clone(),
            format!("qcs::cam:{account}:uin/{user}"),
        ),
    };
    Ok(
        json!({"Type": kind, "AccountId": account.to_string(), "UserId": user_id, "PrincipalId": user, "Arn": arn}),
    )
}

fn role(call: &Call) -> Result<Role, Refusal> {
    let arn = text(&call.parameters["RoleArn"]);
    if !(arn.starts_with("qcs::cam::uin/") && arn.contains(":role")) {
        return refuse("InvalidParameter.ParamError", "`RoleArn` is malformed.");
    }
    let Some(roles) = &call.account.rules.roles else {
        return Ok(Role::default());
    };
    match roles.iter().find(|role| role.arn == arn) {
        Some(role) => Ok(role.clone()),
        None => refuse("ResourceNotFound.RoleNotFound", "There is no such role."),
    }
}

fn meets(call: &Call, name: &str, condition: Option<&String>) -> bool {
    condition.is_none_or(|wanted| call.parameters[name] == *wanted)
}

fn assume_role(call: &mut Call) -> Reply {
    let role = role(call)?;
    if !meets(call, "ExternalId", role.external_id.as_ref()) {
        return refuse(
            "UnauthorizedOperation",
            "The role does not trust this caller.",
        );
    }
    issue(call, &role)
}

fn assume_by_token(call: &mut Call) -> Reply {
    let role = role(call)?;
    if !(meets(call, "ProviderId", role.provider_id.as_ref())
        && meets(call, "WebIdentityToken", role.web_identity_token.as_ref()))
    {
        return refuse(
            "InvalidParameter.WebIdentityTokenError",
            "The role does not trust this token.",
        );
    }
    issue(call, &role)
}

fn issue(call: &mut Call, role: &Role) -> Reply {
    let name = text(&call.parameters["RoleSessionName"]);
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_+=,.@-".contains(c);
    if !((2..=128).contains(&name.len()) && name.chars().all(is_allowed)) {
        return refuse(
            "InvalidParameter.ParamError",
            "`RoleSessionName` is malformed.",
        );
    }
    let Ok(asked) = call.number("DurationSeconds", 7200, 1..=43_200) else {
        return refuse(
            "InvalidParameter.OverTimeError",
            "A key lasts at most 43200 seconds.",
        );
    };
    let seconds = (asked as i64).min(role.lifetime_seconds.map_or(i64::MAX, i64::from));
    let now = calendar::whole_second(wall_time(&call.account.rules));
    let expires = calendar::plus_ms(now, seconds * 1000);
    let key = call.keyring.issue(Session {
        name: name.to_owned(),
        expires,
    });
    Ok(json!({
        "Credentials": {"TmpSecretId": key.secret_id, "TmpSecretKey": key.secret_key, "Token": key.token},
        "ExpiredTime": expires.as_second(),
        "Expiration": expires,
    }))
}
