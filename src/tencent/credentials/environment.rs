//! Keys and roles in environment variables, under the names that Terraform, tccli and the SDKs use.

use crate::environment::{first_of, variable};
use crate::hint::hinted;
use crate::model::AssumeRole;
use crate::tencent::key::{Key, check_secret};

pub const SECRET_ID: &str = "TENCENTCLOUD_SECRET_ID";
pub const SECRET_KEY: &str = "TENCENTCLOUD_SECRET_KEY";
pub const ROLE_ARN: &str = "TENCENTCLOUD_ASSUME_ROLE_ARN";
const TOKENS: [&str; 4] = [
    "TENCENTCLOUD_SECURITY_TOKEN",
    "TENCENTCLOUD_TOKEN",
    "TENCENTCLOUD_SESSION_TOKEN",
    "TENCENTCLOUD_SESSIONTOKEN",
];

/// CI systems set a variable to nothing when the secret behind it is missing.
pub fn is_set_but_empty(name: &str) -> bool {
    std::env::var_os(name).is_some() && variable(name).is_none()
}

/// How a variable comes to have no value.
pub fn lacking(name: &str) -> String {
    if is_set_but_empty(name) {
        format!("{name} is empty")
    } else {
        format!("{name} is not set")
    }
}

pub fn secret(name: &str) -> anyhow::Result<Option<String>> {
    variable(name)
        .map(|value| check_secret(name, &value).map(|()| value))
        .transpose()
}

pub fn key() -> anyhow::Result<Option<Key>> {
    let half = |given, missing| {
        hinted(
            format!("{given} is set, but {}", lacking(missing)),
            "set both, or unset both to use a key from elsewhere",
        )
    };
    match (secret(SECRET_ID)?, secret(SECRET_KEY)?) {
        (None, None) => Ok(None),
        (Some(_), None) => Err(half(SECRET_ID, SECRET_KEY)),
        (None, Some(_)) => Err(half(SECRET_KEY, SECRET_ID)),
        (Some(id), Some(secret_key)) => {
            let token = TOKENS.iter().find_map(|name| secret(name).transpose());
            let token = token.transpose()?;
            Ok(Some(Key::new(&id, &secret_key, token.as_deref())))
        }
    }
}

pub fn role() -> Option<AssumeRole> {
    let (_, role_arn) = first_of(&[ROLE_ARN, "TENCENTCLOUD_ROLE_ARN"])?;
    let session_name = first_of(&[
        "TENCENTCLOUD_ASSUME_ROLE_SESSION_NAME",
        "TENCENTCLOUD_ROLE_SESSION_NAME",
    ]);
    Some(AssumeRole {
        role_arn,
        session_name: session_name.map(|(_, name)| name),
        external_id: variable("TENCENTCLOUD_ASSUME_ROLE_EXTERNAL_ID"),
    })
}
