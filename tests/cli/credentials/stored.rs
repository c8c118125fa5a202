//! Keys in the environment and in files.

use serde_json::json;

use super::{Account, ID, KEY, profile_of, whoami, with_key, write_profile};
use crate::support::{EVERYTHING_AUTO, Project, utf16};

const SDK_FILE: &str = "../home/.tencentcloud/credentials";
const SDK_TEXT: &str = "\
# ours
[other]
secret_id = alice
secret_key = alice-s3cret

[default]
secret_id = bob ; rotated in May
Secret_Key: \"bob-s3cret\"
";

#[test]
fn whoami_shows_the_account_the_site_and_the_source() {
    let account = Account::new();
    whoami(&with_key(account.project(), "alice"))
        .exits(0)
        .prints("Account   100000000001\nSite      international\n")
        .prints("Key from  the environment (TENCENTCLOUD_SECRET_ID)");
}

#[test]
fn the_token_is_found_under_each_of_its_names() {
    let account = Account::new();
    let project = || with_key(account.project(), "temporary").env("TENCENTCLOUD_TOKEN", "");
    whoami(&project())
        .exits(1)
        .says("AuthFailure.TokenFailure")
        .says("on the international site with the key from the environment");
    for name in ["SECURITY_TOKEN", "TOKEN", "SESSION_TOKEN", "SESSIONTOKEN"] {
        whoami(&project().env(&format!("TENCENTCLOUD_{name}"), "token-s3cret")).exits(0);
    }
}

#[test]
fn what_was_pasted_along_with_a_key_does_no_harm() {
    let account = Account::new();
    let project = (account.project().env(ID, "\u{feff}temporary\r\n"))
        .env(KEY, " \"temporary-s3cret\" ")
        .env("TENCENTCLOUD_TOKEN", "token-s3cret\u{a0}\n");
    assert_eq!(account.signer(&project), "temporary");
    whoami(&project.env(KEY, "temporary-\ns3cret"))
        .exits(1)
        .says("TENCENTCLOUD_SECRET_KEY holds a space, a line break");
}

#[test]
fn half_a_key_or_an_empty_one_does_not_fall_back_to_a_file() {
    let account = Account::new();
    for (variables, error) in [
        (&[(ID, "alice")][..], "SECRET_KEY is not set"),
        (&[(KEY, "alice-s3cret")], "SECRET_ID is not set"),
        (&[(ID, "alice"), (KEY, " ")], "SECRET_KEY is empty"),
        (&[(ID, ""), (KEY, "")], "SECRET_ID is empty"),
    ] {
        let project = (variables.iter()).fold(account.project(), |p, (k, v)| p.env(k, v));
        write_profile(&project, "default", profile_of("bob", json!({})));
        whoami(&project).exits(1).says(error);
    }
    assert_eq!(account.cloud.counts()["requests"], 0);
}

#[test]
fn with_no_key_the_places_tried_are_listed() {
    let run = whoami(&Project::empty()).exits(1);
    let places = [
        "TENCENTCLOUD_PROFILE",
        "WEB_IDENTITY_TOKEN is",
        ID,
        "GitHub Actions",
        "TKE_",
        "CAM_ROLE_NAME",
        "default.credential): no such file",
        "credentials): no such file",
        "--sandbox",
    ];
    let found = places.map(|place| run.stderr.find(place).expect(place));
    assert!(found.is_sorted(), "{}", run.stderr);
}

#[test]
fn a_named_profile_beats_the_environment_which_beats_the_default_files() {
    let account = Account::new();
    let project = account.project().env("TENCENTCLOUD_TOKEN", "");
    project.write(SDK_FILE, SDK_TEXT);
    write_profile(&project, "default", r#"{"secretId": "", "secretKey": ""}"#);
    assert_eq!(account.signer(&project), "bob");

    write_profile(&project, "default", profile_of("alice", json!({})));
    assert_eq!(account.signer(&project), "alice");

    let project = with_key(project, "temporary").env("TENCENTCLOUD_TOKEN", "token-s3cret");
    assert_eq!(account.signer(&project), "temporary");

    // The environment's token must not go with a profile's key.
    write_profile(&project, "billing", profile_of("bob", json!({})));
    let project = project.env("TCCLI_PROFILE", "billing");
    assert_eq!(account.signer(&project), "bob");
    whoami(&project)
        .prints("the tccli profile billing")
        .says("warning: TCCLI_PROFILE names the profile billing, so the key in");

    let project = project.env("TENCENTCLOUD_PROFILE", "other");
    assert_eq!(account.signer(&project), "alice");
}

#[test]
fn the_files_can_be_kept_elsewhere() {
    let account = Account::new();
    let project = (account.project()).env("TENCENTCLOUD_CREDENTIALS_FILE", "keys.ini");
    project.write("keys.ini", SDK_TEXT);
    assert_eq!(account.signer(&project), "bob");
    let project = project.env("TENCENTCLOUD_SHARED_CREDENTIALS_DIR", "~/keys");
    let profile = profile_of("alice", json!({}));
    project.write("../home/keys/default.credential", profile);
    assert_eq!(account.signer(&project), "alice");
}

#[test]
fn files_saved_on_windows_give_the_same_key() {
    let account = Account::new();
    let profile = profile_of("bob", json!({"token": null}));
    for (path, text) in [
        ("../home/.tccli/default.credential", profile.as_str()),
        (SDK_FILE, SDK_TEXT),
    ] {
        let windows = text.replace('\n', " \r\n");
        for bytes in [format!("\u{feff}{windows}").into_bytes(), utf16(&windows)] {
            let project = account.project();
            project.write(path, bytes);
            assert_eq!(account.signer(&project), "bob", "{path}");
        }
    }
}

#[test]
fn a_missing_profile_is_not_made_up_for() {
    let project = with_key(Project::empty(), "alice").env("TENCENTCLOUD_PROFILE", "biling");
    whoami(&project)
        .exits(1)
        .says("no key found for the profile biling, which TENCENTCLOUD_PROFILE names")
        .says("biling.credential");
}

#[test]
fn a_profiles_name_is_not_a_path() {
    let account = Account::new();
    let project = account.project();
    write_profile(&project, "default", "{}");
    project.write("../home/a.credential", profile_of("bob", json!({})));
    let absolute = project.path("../home/a").display().to_string();
    let mut project = project;
    for name in ["../a", "..\\a", "C:a", &absolute] {
        project = project.env("TENCENTCLOUD_PROFILE", name);
        whoami(&project).exits(1).says("is not a profile's name");
    }
}

#[test]
fn a_damaged_file_is_named_but_not_quoted() {
    let profile = "../home/.tccli/default.credential";
    let large = "s3cret".repeat(200_000);
    for (path, text, error) in [
        (profile, r#"{"secretKey": "s3cret"#, "at line 1 column 21"),
        (profile, r#""s3cret""#, "not a JSON object"),
        (profile, r#"{"secretKey": "s3cret"}"#, "no secret id"),
        (profile, &large, "larger than 1 MB"),
        (
            profile,
            &profile_of("bob", json!({"expiresAt": "s3cret"})),
            "expiresAt is not a time",
        ),
        (SDK_FILE, "[default]\ns3cret\n", "line 2: it is not NAME ="),
        (SDK_FILE, "secret_key = s3cret", "before any section"),
        (
            SDK_FILE,
            "[default]\nsecret_key = s3cret\nsecret_key = s3cret2",
            "line 3: a setting is given twice",
        ),
    ] {
        let project = Project::empty();
        project.write(path, text);
        let name = path.rsplit('/').next().unwrap();
        whoami(&project).exits(1).says(name).says(error);
    }
}

#[test]
fn a_browser_login_works_until_it_expires() {
    let account = Account::new();
    let project = account.project();
    let log_in = |kind: &str, expires: f64| {
        let login = json!({"type": kind, "token": "token-s3cret", "expiresAt": expires,
                           "oauth": {"refreshToken": "s3cret"}});
        write_profile(&project, "default", profile_of("temporary", login));
    };
    log_in("oauth", jiff::Timestamp::now().as_second() as f64 + 600.5);
    assert_eq!(account.signer(&project), "temporary");
    for (kind, command) in [("oauth", "auth"), ("sso", "sso")] {
        log_in(kind, 1_700_000_000.0);
        whoami(&project)
            .exits(1)
            .says("the login expired at 2023-11-14T22:13:20Z")
            .says(&format!("log in again with `tccli {command} login"));
    }
}

#[test]
fn a_refusal_by_billing_names_the_policy_that_it_needs() {
    let denied = json!({"error": "UnauthorizedOperation.CamNoAuth"});
    let account = Account::with(json!({
        "faults": [{"service": "billing", "effect": denied}],
    }));
    let project = with_key(account.project(), "alice");
    project.write("main.hcl", EVERYTHING_AUTO);
    (project.run(&["plan"]).exits(1)).says("QcloudFinanceRenewManageFullAccess");
}
