//! `sandbox serve` and `sandbox reset`. What the simulated cloud does is tested beside its code.

use std::io::{Read, Write};
use std::net::TcpStream;

use reqwest::Method;
use serde_json::json;

use crate::support::{Cloud, Project, database, machine, subscription, utf16};

/// The raw answer to the one action that needs no signature.
fn assume_role(cloud: &Cloud) -> String {
    let body = json!({
        "RoleArn": "qcs::cam::uin/1:roleName/ci", "RoleSessionName": "ci", "ProviderId": "OIDC", "WebIdentityToken": "jwt",
    })
    .to_string();
    let request = format!(
        "POST /sts HTTP/1.1\r\nHost: sandbox\r\nConnection: close\r\nAuthorization: SKIP\r\n\
         X-TC-Action: AssumeRoleWithWebIdentity\r\nX-TC-Version: 2018-08-13\r\nX-TC-Region: ap-singapore\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let mut connection = TcpStream::connect(cloud.url().trim_start_matches("http://")).unwrap();
    connection.write_all(request.as_bytes()).unwrap();
    let mut answer = String::new();
    connection.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn a_lost_request_is_a_connection_closed_without_a_byte() {
    let cloud = Cloud::start(json!({}));
    cloud.set_faults(
        json!([{"nth": 1, "effect": "lose_request"}, {"nth": 2, "effect": {"http": 502}}]),
    );
    assert_eq!(assume_role(&cloud), "");
    assert!(assume_role(&cloud).starts_with("HTTP/1.1 502"));
    assert!(assume_role(&cloud).contains("TmpSecretId"));
    assert_eq!(cloud.calls("AssumeRoleWithWebIdentity"), 3);
    assert!(cloud.counts()["connections"].as_u64() >= Some(4));
}

#[test]
fn the_account_can_be_edited_and_run_forward() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"expires": 1})),
        database(1, json!({"renewal": "auto", "expires": 1})),
        subscription(1, json!({"expires": 1})),
    ]);
    cloud.edit(json!({"change": {"id": "ins-00000001", "renewal": "auto"}}));
    cloud.advance(json!({"months": 1, "days": 15}));
    assert_eq!(cloud.charges().len(), 4);
    assert_eq!(cloud.state()["balance"], "99700");
    assert_eq!(cloud.state()["instances"].as_array().unwrap().len(), 2);
    assert!(cloud.writes().is_empty());

    for (route, body, complaint) in [
        (
            "edits",
            json!([{"delete": "pack-00000001"}]),
            "there is no instance pack-00000001",
        ),
        ("advance", json!({"weeks": 1}), "unknown field `weeks`"),
        ("advance", json!({"months": 121}), "at most 120 months"),
    ] {
        let error = cloud.control(Method::POST, route, &body).unwrap_err();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn the_directorys_account_outlives_a_kill_until_it_is_reset() {
    let project = Project::empty();
    let renewal = || Cloud::serve(&project, &[]).instance("postgres-6fego161")["renewal"].take();
    Cloud::serve(&project, &[])
        .edit(json!({"change": {"id": "postgres-6fego161", "renewal": "expire"}}));
    assert_eq!(renewal(), "expire");

    project.write(".renewctl/real-journal", "kept");
    project
        .run(&["sandbox", "reset"])
        .exits(0)
        .says("back to its built-in account");
    project
        .run(&["sandbox", "reset"])
        .exits(0)
        .says("no changes");
    assert_eq!(renewal(), "manual");
    assert_eq!(project.read(".renewctl/real-journal"), "kept");
}

#[test]
fn a_scenario_from_notepad_is_read() {
    let project = Project::empty();
    let text = "{\r\n\"instances\": [{\"id\": \"pack-1\", \"name\": \"存储包\"}]}";
    project.write("s.json", utf16(text));
    assert_eq!(
        Cloud::serve(&project, &["--scenario", "s.json"]).instance("pack-1")["name"],
        "存储包"
    );
}

#[test]
fn what_cannot_be_served_is_named() {
    let project = Project::empty();
    let serve = |arguments: &[&str]| {
        project
            .run(&[&["sandbox", "serve"], arguments].concat())
            .exits(1)
    };
    serve(&["--scenario", "s.json"]).says("cannot use the scenario s.json");
    project.write("s.json", "{\n  \"balance\": ,\n}");
    serve(&["--scenario", "s.json"]).says("line 2 column 14");

    let other = Cloud::start(json!({}));
    let port = other.url().rsplit(':').next().unwrap();
    serve(&["--port", port]).says(&format!("cannot listen on 127.0.0.1:{port}"));

    project.write(".renewctl/sandbox/account-international.json", "{");
    serve(&[]).says("renewctl sandbox reset");
}
