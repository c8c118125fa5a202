//! What `csvdecode` takes beyond Terraform's, and what it says about the rest.

use super::json;
use crate::lang::quote;

fn decoded(csv: &str) -> Result<String, String> {
    json(&format!("csvdecode({})", quote(csv)))
}

#[test]
fn every_way_to_save_a_sheet_gives_the_same_rows() {
    for csv in [
        "id,note\na,\"1,2;3\"\nb,\n",
        "id;note\na;\"1,2;3\"\nb;",
        "id\tnote\na\t1,2;3\nb\t\n",
        "\"id\";\"note\"\r\n\"a\";\"1,2;3\"\r\n\"b\";\"\"\r\n",
        "sep=;\nid;note\na;\"1,2;3\"\nb;\n",
        "\n,\nid,note\n\na,\"1,2;3\"\n,\n  \nb,\n,\n",
        ";\nid;note\na;\"1,2;3\"\n;\nb;\n",
        "\u{feff}id,note,,\na,\"1,2;3\",,\nb,,,\n,,,\n",
    ] {
        let rows = r#"[{"id":"a","note":"1,2;3"},{"id":"b","note":""}]"#;
        assert_eq!(decoded(csv).unwrap(), rows, "{csv:?}");
    }
}

#[test]
fn the_separator_is_the_one_that_fits_every_row() {
    let rows = decoded("id;price, net\na;1\n").unwrap();
    assert_eq!(rows, r#"[{"id":"a","price, net":"1"}]"#);
}

#[test]
fn a_title_is_named_as_such() {
    for csv in [
        "Fleet\nid,note\na,1\n",
        "Fleet,\n,\nid,note\na,1\n",
        "Fleet;;\nid;note;team\na;1;x\n",
        "Fleet\n\nid;note\na;1\n",
        "Fleet\nid\tnote\na\t1\n",
        "Fleet\nExported in May\nid,note\na,1\n",
    ] {
        let error = decoded(csv).unwrap_err();
        let cause = "line 1 looks like a title above the header: \"Fleet\"";
        assert!(error.ends_with(cause), "{csv:?}: {error}");
    }
}

#[test]
fn an_error_names_the_line() {
    let refused = |csv: &str, cause: &str| {
        let error = decoded(csv).unwrap_err();
        assert!(error.ends_with(cause), "{csv:?}: {error}");
    };
    let csv = "id,note\na,\"open\nb,2\n";
    refused(csv, "a quote on line 2 is never closed");
    let csv = "id,note\na,\"two\nlines\"\nb\n";
    refused(csv, "line 4 has 1 cell, and the header has 2");
    let csv = "id,note\n\na,5\" disk\n";
    refused(csv, "line 3 has a quote inside a cell");
    let csv = "id,note,,\na,1,,x\n";
    refused(csv, "line 2 has a value in column 4, which has no name");
    refused("id,id\na,b\n", "two columns have the name \"id\"");
    refused("\n\n", "there is no header row");
}
