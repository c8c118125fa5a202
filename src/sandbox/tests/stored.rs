use std::path::Path;

use super::*;
use crate::hint::Hinted;
use crate::model::{ChargeType, Renewal, Site};
use crate::sandbox::{Embedded, Outcome};

const POSTPAID: &str = "ins-r8hr2upy";
const FILE: &str = "account-international.json";

fn open(directory: &Path) -> Caller {
    Caller::of(Cloud::stored(directory, Site::International).unwrap())
}

#[tokio::test(start_paused = true)]
async fn reading_leaves_no_trace() {
    let root = tempfile::tempdir().unwrap();
    let directory = root.path().join("sandbox");
    assert_eq!(
        open(&directory).read_machine(POSTPAID).await["InstanceName"],
        "web-3"
    );
    assert!(!directory.exists());

    open(&directory)
        .ok("ModifyInstancesChargeType", purchase(&[POSTPAID], 1))
        .await;
    let saved = std::fs::read(directory.join(FILE)).unwrap();
    let reader = open(&directory);
    wait(300).await;
    assert_eq!(
        reader.read_machine(POSTPAID).await["InstanceChargeType"],
        "PREPAID"
    );
    assert_eq!(std::fs::read(directory.join(FILE)).unwrap(), saved);
}

#[tokio::test(start_paused = true)]
async fn two_clouds_in_one_directory_lose_none_of_each_others_writes() {
    let directory = tempfile::tempdir().unwrap();
    let (first, second) = (open(directory.path()), open(directory.path()));
    let balance = first.cloud.balance();
    first
        .ok("ModifyInstancesChargeType", purchase(&[POSTPAID], 12))
        .await;
    second
        .ok(
            "SetAutoRenewFlag",
            json!({"DBInstanceIdSet": ["postgres-6fego161"], "AutoRenewFlag": 1}),
        )
        .await;
    assert_eq!(
        first.instance("postgres-6fego161").renewal,
        Some(Renewal::Auto)
    );
    assert_eq!(second.cloud.balance(), balance - amount("600"));
    assert_eq!(
        Cloud::stored(directory.path(), Site::China)
            .unwrap()
            .balance(),
        balance
    );
}

#[tokio::test(start_paused = true)]
async fn a_write_that_cannot_be_stored_does_not_happen() {
    let directory = tempfile::tempdir().unwrap();
    let caller = open(directory.path());
    std::fs::create_dir(directory.path().join(FILE).with_extension("tmp")).unwrap();
    assert_eq!(
        caller
            .code("ModifyInstancesChargeType", purchase(&[POSTPAID], 1))
            .await,
        "FailedOperation"
    );
    wait(300).await;
    assert_eq!(caller.instance(POSTPAID).charge_type, ChargeType::Postpaid);
    assert_eq!(caller.cloud.ledger().charges, []);
}

#[tokio::test(start_paused = true)]
async fn the_first_format_still_reads_and_catches_up() {
    let directory = tempfile::tempdir().unwrap();
    let fixture = include_str!("../../../tests/fixtures/sandbox/account-v1.json");
    std::fs::write(directory.path().join(FILE), fixture).unwrap();
    let ledger = open(directory.path()).cloud.ledger();
    assert_eq!(ledger.writes[0].outcome, Outcome::Done);
    let charges: Vec<_> = ledger
        .charges
        .iter()
        .map(|it| it.at.strftime("%Y-%m").to_string())
        .collect();
    assert_eq!(charges, ["2025-01", "2025-02", "2025-03"]);
}

#[tokio::test(start_paused = true)]
async fn the_second_format_holds_claims_and_a_pending_renewal() {
    let directory = tempfile::tempdir().unwrap();
    let fixture = include_str!("../../../tests/fixtures/sandbox/account-v2.json");
    std::fs::write(directory.path().join(FILE), fixture).unwrap();
    let cloud = open(directory.path()).cloud;
    assert_eq!(cloud.claims(), ["cdb-00000001"]);
    let database = cloud.instance("cdb-00000001").unwrap();
    assert_eq!(
        database.expires.unwrap().to_string(),
        "2099-04-01T15:59:59Z"
    );
    assert_eq!(database.project.as_deref(), Some("shop"));
}

#[test]
fn a_damaged_or_newer_file_points_to_reset() {
    for (content, complaint) in [
        (r#"{"format_ver"#, "EOF"),
        ("{}", "missing field"),
        (r#"{"format_version": 3}"#, "format_version is 3"),
    ] {
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join(FILE), content).unwrap();
        let error = Embedded::start(directory.path(), Site::International).unwrap_err();
        let Hinted { message, hints, .. } = error.downcast().unwrap();
        assert!(
            message.contains(FILE) && message.contains(complaint),
            "{message}"
        );
        assert!(hints[0].contains("sandbox reset"));
    }
}

#[test]
fn the_embedded_server_answers_until_it_is_dropped() {
    use std::io::{Read, Write};

    let directory = tempfile::tempdir().unwrap();
    let embedded = Embedded::start(directory.path(), Site::International).unwrap();
    let mut connection =
        std::net::TcpStream::connect(embedded.url().trim_start_matches("http://")).unwrap();
    connection
        .write_all(b"POST / HTTP/1.1\r\nHost: sandbox\r\n\r\n")
        .unwrap();
    let mut status = [0; 12];
    connection.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 200");
    drop(embedded);
    let mut rest = String::new();
    connection.read_to_string(&mut rest).unwrap();
    assert!(rest.contains("MissingParameter"), "{rest}");
}
