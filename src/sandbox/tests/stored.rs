use std::path::Path;

use super::*;
use crate::hint::Hinted;
use crate::sandbox::Embedded;

const POSTPAID: &str = "ins-r8hr2upy";
const FILE: &str = "account-international.json";

fn open(directory: &Path) -> Caller {
    Caller::of(Cloud::stored(directory, Site::International).unwrap())
}

fn holding(content: &str) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join(FILE), content).unwrap();
    directory
}

#[tokio::test(start_paused = true)]
async fn reading_leaves_no_trace() {
    let root = tempfile::tempdir().unwrap();
    let directory = root.path().join("sandbox");
    let caller = open(&directory);
    assert_eq!(caller.read_machine(POSTPAID).await["InstanceName"], "web-3");
    assert!(!directory.exists());

    caller.ok(CONVERT, purchase(&[POSTPAID], 1)).await;
    let saved = std::fs::read(directory.join(FILE)).unwrap();
    let reader = open(&directory);
    wait(300).await;
    let machine = reader.read_machine(POSTPAID).await;
    assert_eq!(machine["InstanceChargeType"], "PREPAID");
    assert_eq!(std::fs::read(directory.join(FILE)).unwrap(), saved);
}

#[tokio::test(start_paused = true)]
async fn two_clouds_in_one_directory_lose_none_of_each_others_writes() {
    let directory = tempfile::tempdir().unwrap();
    let (first, second) = (open(directory.path()), open(directory.path()));
    let balance = first.cloud.balance();
    first.ok(CONVERT, purchase(&[POSTPAID], 12)).await;
    let database = "postgres-6fego161";
    let auto = database_flag(database, 1);
    second.ok(SET_DATABASE_FLAG, auto).await;
    assert_eq!(first.instance(database).renewal, Some(Renewal::Auto));
    assert_eq!(second.cloud.balance(), balance - Decimal::from(600));
    let other_site = Cloud::stored(directory.path(), Site::China).unwrap();
    assert_eq!(other_site.balance(), balance);
}

#[tokio::test(start_paused = true)]
async fn a_write_that_cannot_be_stored_does_not_happen() {
    let directory = tempfile::tempdir().unwrap();
    let caller = open(directory.path());
    std::fs::create_dir(directory.path().join(FILE).with_extension("tmp")).unwrap();
    let order = purchase(&[POSTPAID], 1);
    caller.refused(CONVERT, order, "FailedOperation").await;
    wait(300).await;
    assert_eq!(caller.instance(POSTPAID).charge_type, ChargeType::Postpaid);
    assert_eq!(caller.cloud.ledger().charges, []);
}

#[tokio::test(start_paused = true)]
async fn the_first_format_still_reads_and_catches_up() {
    let fixture = include_str!("../../../tests/fixtures/sandbox/account-v1.json");
    let directory = holding(fixture);
    let ledger = open(directory.path()).cloud.ledger();
    assert_eq!(ledger.writes[0].outcome, Outcome::Done);
    let months = ledger.charges.iter().map(|it| it.at.strftime("%Y-%m"));
    let charges = Vec::from_iter(months.map(|it| it.to_string()));
    assert_eq!(charges, ["2025-01", "2025-02", "2025-03"]);
}

#[tokio::test(start_paused = true)]
async fn the_second_format_holds_claims_and_a_pending_renewal() {
    let fixture = include_str!("../../../tests/fixtures/sandbox/account-v2.json");
    let directory = holding(fixture);
    let (caller, id) = (open(directory.path()), "cdb-00000001");
    assert_eq!(caller.cloud.claims(), [id]);
    assert_eq!(caller.expiry(id), "2099-04-01T15:59:59Z");
    assert_eq!(caller.instance(id).project.as_deref(), Some("shop"));
}

#[test]
fn a_damaged_or_newer_file_points_to_reset() {
    for (content, complaint) in [
        (r#"{"format_ver"#, "EOF"),
        ("{}", "missing field"),
        (r#"{"format_version": 3}"#, "format_version is 3"),
    ] {
        let directory = holding(content);
        let error = Embedded::start(directory.path(), Site::International).unwrap_err();
        let Hinted { message, hints, .. } = error.downcast().unwrap();
        assert!(message.contains(FILE), "{message}");
        assert!(message.contains(complaint), "{message}");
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
