//! The order in which keys are looked for. `docs/credentials.md` promises it.

use anyhow::Context;

use super::environment::{self, ROLE_ARN, SECRET_ID, SECRET_KEY, is_set_but_empty, lacking};
use super::issuer::{Issuer, TokenSource, WebRole};
use super::profile::{self, Lookup};
use super::side_channel::{GitHub, Metadata};
use super::{Credentials, Supply};
use crate::environment::{first_of, variable};
use crate::hint::{Hinted, hinted};
use crate::model::{AssumeRole, Login, is_region};

const PROFILES: [&str; 2] = ["TENCENTCLOUD_PROFILE", "TCCLI_PROFILE"];
const OIDC_TOKEN: &str = "TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN";
const OIDC_TOKEN_FILE: &str = "TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN_FILE";
const POD_TOKEN_FILE: &str = "TKE_WEB_IDENTITY_TOKEN_FILE";
const MACHINE_ROLE: &str = "TENCENTCLOUD_CAM_ROLE_NAME";

/// A key, and the role that its source says to assume with it.
type Found = (Credentials, Option<AssumeRole>);

impl Credentials {
    /// Chooses where the key comes from. It sends no request.
    pub fn find(login: &Login) -> anyhow::Result<Self> {
        let (credentials, role) = match &login.profile {
            // The environment has no say here, or it would send every alias to one account.
            Some(name) => named_profile(name, "the provider")?,
            None => {
                let (credentials, role) = unnamed()?;
                (credentials, environment::role().or(role))
            }
        };
        let last = login.assume_role.clone();
        let is_last = |role: &AssumeRole| last.iter().any(|it| it.role_arn == role.role_arn);
        let first = role.filter(|role| !is_last(role));
        Ok(first.into_iter().chain(last).fold(credentials, assuming))
    }
}

fn assuming(mut base: Credentials, role: AssumeRole) -> Credentials {
    // OIDC has entered its role already, and a role need not trust itself.
    if matches!(&base.supply, Supply::Issued(issuer, _) if issuer.role_arn() == Some(&role.role_arn))
    {
        return base;
    }
    let source = format!("{}, then the role {}", base.source, role.role_arn);
    Credentials {
        caveat: base.caveat.take(),
        ..Credentials::issued_by(Issuer::Role { base, role }, source)
    }
}

fn unnamed() -> anyhow::Result<Found> {
    if let Some((variable_name, name)) = first_of(&PROFILES) {
        let (mut credentials, role) = named_profile(&name, variable_name)?;
        // tccli decides this the other way.
        credentials.caveat = variable(SECRET_ID).map(|_| {
            format!(
                "{variable_name} names the profile {name}, so the key in {SECRET_ID} is not used"
            )
        });
        return Ok((credentials, role));
    }
    for source in [
        oidc_token,
        key_pair,
        github_actions,
        pod,
        machine_role,
        oidc_token_file,
    ] {
        if let Some(credentials) = source()? {
            return Ok((credentials, None));
        }
    }
    // A secret that failed to arrive must not hand the run to whichever account the files hold.
    if is_set_but_empty(SECRET_ID) || is_set_but_empty(SECRET_KEY) {
        return Err(no_key(vec![format!(
            "the default profile: passed over while {SECRET_ID} or {SECRET_KEY} is set but empty"
        )]));
    }
    from_profile("default", no_key)
}

fn named_profile(name: &str, named_by: &str) -> anyhow::Result<Found> {
    from_profile(name, |tried| {
        anyhow::Error::new(Hinted {
            message: format!("no key found for the profile {name}, which {named_by} names"),
            details: tried,
            hints: vec![format!("`tccli configure --profile {name}` creates it")],
        })
    })
}

fn from_profile(
    name: &str,
    missing: impl FnOnce(Vec<String>) -> anyhow::Error,
) -> anyhow::Result<Found> {
    match profile::look_up(name)? {
        Lookup::Found(credentials, role) => Ok((credentials, role)),
        Lookup::Missing(tried) => Err(missing(tried)),
        Lookup::MachineRole => machine_role()?.map(|found| (found, None)).ok_or_else(|| {
            hinted(
                format!("the profile {name} uses this machine's role, but does not name it"),
                format!("set {MACHINE_ROLE} to the role's name"),
            )
        }),
    }
}

fn key_pair() -> anyhow::Result<Option<Credentials>> {
    let source = format!("the environment ({SECRET_ID})");
    Ok(environment::key()?.map(|key| Credentials::new(Supply::Stored(key), source)))
}

fn oidc_token() -> anyhow::Result<Option<Credentials>> {
    let token = environment::secret(OIDC_TOKEN)?.map(|token| TokenSource::Given(token.into()));
    token.map(|token| oidc_from(OIDC_TOKEN, token)).transpose()
}

fn oidc_token_file() -> anyhow::Result<Option<Credentials>> {
    let from = |path: String| TokenSource::File(path.into(), OIDC_TOKEN_FILE);
    let token = variable(OIDC_TOKEN_FILE).map(from);
    token.map(|it| oidc_from(OIDC_TOKEN_FILE, it)).transpose()
}

fn oidc_from(name: &str, token: TokenSource) -> anyhow::Result<Credentials> {
    let role = oidc_role().ok_or_else(|| {
        hinted(
            format!("{name} is set, but {}", lacking(ROLE_ARN)),
            "set it to the role that trusts the token: qcs::cam::uin/ACCOUNT:roleName/NAME",
        )
    })?;
    let title = format!("the OIDC token in {name}");
    Ok(web_identity(token, role, &title))
}

fn github_actions() -> anyhow::Result<Option<Credentials>> {
    let Some(role) = oidc_role() else {
        return Ok(None);
    };
    let title = "the OIDC token of GitHub Actions";
    Ok(GitHub::from_environment()?.map(|job| web_identity(TokenSource::GitHub(job), role, title)))
}

fn oidc_role() -> Option<WebRole> {
    environment::role().map(|role| WebRole {
        role,
        provider_id: variable("TENCENTCLOUD_ASSUME_ROLE_PROVIDER_ID")
            .unwrap_or_else(|| "OIDC".to_owned()),
        region: None,
    })
}

fn pod() -> anyhow::Result<Option<Credentials>> {
    let Some(path) = variable(POD_TOKEN_FILE) else {
        return Ok(None);
    };
    let required = |name| {
        variable(name).with_context(|| format!("{POD_TOKEN_FILE} is set, but {}", lacking(name)))
    };
    let region = variable("TKE_REGION");
    anyhow::ensure!(
        region.as_deref().is_none_or(is_region),
        "TKE_REGION is not a region, such as ap-singapore"
    );
    let role = WebRole {
        role: AssumeRole {
            role_arn: required("TKE_ROLE_ARN")?,
            session_name: None,
            external_id: None,
        },
        provider_id: required("TKE_PROVIDER_ID")?,
        region,
    };
    let title = format!("the TKE pod's token ({path})");
    let token = TokenSource::File(path.into(), POD_TOKEN_FILE);
    Ok(Some(web_identity(token, role, &title)))
}

fn web_identity(token: TokenSource, web: WebRole, title: &str) -> Credentials {
    let source = format!("{title}, as the role {}", web.role.role_arn);
    Credentials::issued_by(Issuer::WebIdentity { token, web }, source)
}

fn machine_role() -> anyhow::Result<Option<Credentials>> {
    let Some(name) = variable(MACHINE_ROLE) else {
        return Ok(None);
    };
    let issuer = Issuer::Machine(Metadata::new(&name)?);
    let source = format!("this machine's CVM role {name}");
    Ok(Some(Credentials::issued_by(issuer, source)))
}

fn no_key(files: Vec<String>) -> anyhow::Error {
    let github = match (variable("GITHUB_ACTIONS"), oidc_role()) {
        (None, _) => "this is not one of its jobs".to_owned(),
        (Some(_), None) => lacking(ROLE_ARN),
        (Some(_), Some(_)) => "the job lacks the permission `id-token: write`".to_owned(),
    };
    let (id, key) = (lacking(SECRET_ID), lacking(SECRET_KEY));
    let variables = [
        format!("a named profile: {}", lacking(PROFILES[0])),
        format!("an OIDC token: {}", lacking(OIDC_TOKEN)),
        format!("the environment: {id}, and {key}"),
        format!("GitHub Actions: {github}"),
        format!("a TKE pod: {}", lacking(POD_TOKEN_FILE)),
        format!("a CVM role: {}", lacking(MACHINE_ROLE)),
        format!("an OIDC token in a file: {}", lacking(OIDC_TOKEN_FILE)),
    ];
    anyhow::Error::new(Hinted {
        message: "no key found for Tencent Cloud; these places were tried".to_owned(),
        details: variables.into_iter().chain(files).collect(),
        hints: vec![
            format!("set {SECRET_ID} and {SECRET_KEY}, or run `tccli configure`"),
            "to try renewctl without an account, add --sandbox".to_owned(),
        ],
    })
}
