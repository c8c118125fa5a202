//! What must hold for any input. `RENEWCTL_FUZZ_CASES` sets how many are tried.

use std::sync::Arc;

use super::generate::Generator;
use super::{evaluate, json};
use crate::diagnostic::Source;
use crate::lang::syntax::{TokenKind, lexer};
use crate::lang::{Scope, Value, format, parse_body, quote, to_json};

fn for_many(generate: impl Fn(&mut Generator) -> String, check: fn(&str)) {
    let cases = std::env::var("RENEWCTL_FUZZ_CASES").map_or(2000, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let input = generate(&mut Generator(fastrand::Rng::with_seed(seed)));
        let outcome = std::panic::catch_unwind(|| check(&input));
        assert!(outcome.is_ok(), "seed {seed} gave {input:?}");
    }
}

/// One in three is damaged.
fn expression(generator: &mut Generator) -> String {
    let depth = generator.0.usize(1..5);
    let inner = generator.expression(depth);
    let text = match generator.0.usize(..3) {
        0 => generator.damaged(&inner),
        _ => inner,
    };
    let is_bound = generator.0.bool();
    if is_bound {
        format!("[for k, x in [{}] : {text}]", generator.expression(0))
    } else {
        text
    }
}

#[test]
fn an_expression_has_a_value_that_json_carries_or_an_error_with_a_place() {
    for_many(expression, |text| match json(text) {
        // As in Terraform, an accent after an escape such as `\u003e` joins its last letter.
        Ok(encoded) if !unicode_normalization::is_nfc(&encoded) => {}
        Ok(encoded) => {
            let decoded = json(&format!("jsondecode({})", quote(&encoded)));
            assert_eq!(decoded, Ok(encoded));
        }
        Err(error) => assert!(error.starts_with("test:"), "{error}"),
    });
}

#[test]
fn any_text_reads_back_from_its_quoted_form() {
    for_many(Generator::text, |text| {
        assert_eq!(evaluate(&quote(text)), Ok(Value::from(text)));
    });
}

#[test]
fn functions_that_parse_text_take_any_text() {
    for_many(Generator::text, |text| {
        let text = quote(text);
        for call in [
            format!("csvdecode({text})"),
            format!("jsondecode({text})"),
            format!("format({text}, 1.5)"),
            format!("regexall({text}, {text})"),
            format!("replace(\"aé\", \"/(a)|/\", {text})"),
        ] {
            let error = evaluate(&call).err();
            assert!(error.is_none_or(|error| error.starts_with("test:1:")));
        }
    });
}

/// The values of a file's attributes, and its comments. `None` for a syntax error.
fn meaning(source: &Arc<Source>) -> Option<(Vec<Option<String>>, Vec<String>)> {
    let body = parse_body(source).ok()?;
    let scope = Scope::new(|_| Ok(String::new()));
    let inner = body.blocks.iter().flat_map(|block| &block.body.attributes);
    let values = body.attributes.iter().chain(inner).map(|attribute| {
        let value = scope.evaluate(&attribute.value, None).ok()?;
        to_json(&value).ok()
    });
    let tokens = lexer::tokens(source).ok()?;
    let comments = tokens
        .iter()
        .filter(|token| token.kind == TokenKind::Comment)
        .map(|token| token.span.text(source).to_owned());
    Some((values.collect(), comments.collect()))
}

#[test]
fn formatting_keeps_values_and_comments_and_is_done_in_one_pass() {
    let file = |generator: &mut Generator| {
        let (first, second) = (generator.expression(2), expression(generator));
        let file = format!("a={first} # one\nblock label {{\n\tlonger  = {second}\nb=1\n  }}");
        match generator.0.usize(..4) {
            0 => generator.damaged(&file),
            _ => file,
        }
    };
    for_many(file, |text| {
        let before = Source::new("test", text.to_owned());
        let Ok(formatted) = format(&before) else {
            return assert_eq!(meaning(&before), None);
        };
        let after = Source::new("test", formatted);
        assert_eq!(meaning(&after), meaning(&before), "{}", after.text);
        assert_eq!(format(&after).unwrap(), after.text);
    });
}
