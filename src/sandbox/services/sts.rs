//! The token service: who is calling, and temporary keys for roles.

use serde_json::json;

use super::action::{Action, Call, Reply, Service, text};
use crate::sandbox::calendar;
use crate::sandbox::gateway::parameters::Shape::{Integer, List, Object, Text, Unsigned};
use crate::sandbox::gateway::parameters::{optional, required};
use crate::sandbox::gateway::{Refusal, Session, refuse};
use crate::sandbox::scenario::Role;

const STS: &Service = &Service {
    name: "sts",
    version: "2018-08-13",
    serves: Some(|_| true),
};

const ROLE_ID: u64 = 4_611_686_018_427_000_001;

pub const ACTIONS: &[Action] = &[
    Action::new(STS, "GetCallerIdentity", 20, identity, &[]),
    Action::new(
        STS,
        "AssumeRole",
        20,
        assume_role,
        &[
            required("RoleArn", Text),
            required("RoleSessionName", Text),
            optional("DurationSeconds", Unsigned),
            optional("Policy", Text),
            optional("ExternalId", Text),
            optional(
                "Tags",
                List(&Object(&[required("Key", Text), required("Value", Text)])),
            ),
            optional("SourceIdentity", Text),
            optional("SerialNumber", Text),
            optional("TokenCode", Text),
        ],
    ),
    Action {
        needs_signature: false,
        ..Action::new(
            STS,
            "AssumeRoleWithWebIdentity",
            20,
            assume_with_web_identity,
            &[
                required("ProviderId", Text),
                required("WebIdentityToken", Text),
                required("RoleArn", Text),
                required("RoleSessionName", Text),
                optional("DurationSeconds", Integer),
            ],
        )
    },
];

fn identity(call: &mut Call) -> Reply {
    let account = call.account.id;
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
    call.keyring.role(arn).map_or_else(
        || refuse("ResourceNotFound.RoleNotFound", "There is no such role."),
        Ok,
    )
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

fn assume_with_web_identity(call: &mut Call) -> Reply {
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
    let seconds = role
        .lifetime_seconds
        .map_or(asked as i64, |most| i64::from(most).min(asked as i64));
    let expires = calendar::plus_ms(calendar::whole_second(call.wall_time), seconds * 1000);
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
