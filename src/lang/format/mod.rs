//! Lays a file out as `terraform fmt` does. Line breaks and comments stay where they are.

mod lines;
mod spacing;
mod tidy;

use std::borrow::Cow;
use std::sync::Arc;

use super::limits;
use super::syntax::{TokenKind, body_of, lexer};
use crate::diagnostic::{Diagnostic, Diagnostics, Source};

/// A token as it will be written.
struct Word<'a> {
    kind: TokenKind,
    text: Cow<'a, str>,
}

/// The formatted text, or the file's syntax errors.
pub fn format(source: &Arc<Source>) -> Result<String, Diagnostics> {
    let tokens = lexer::tokens(source)?;
    let words = tidy::words(source, &tokens, &body_of(source, &tokens)?);
    lines::lay_out(&words).ok_or_else(|| {
        let (name, mebibytes) = (&source.name, limits::FILE_BYTES >> 20);
        let message = format!("once formatted, {name} would be over the limit of {mebibytes} MiB");
        Diagnostic::error(message).into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formatted(text: &str) -> String {
        format(&Source::new("test.hcl", text.to_owned())).unwrap()
    }

    /// `tidy.hcl` is what Terraform 1.11 makes of `untidy.hcl`.
    #[test]
    fn the_layout_is_terraforms() {
        let tidy = include_str!("../../../tests/fixtures/fmt/tidy.hcl");
        let untidy = include_str!("../../../tests/fixtures/fmt/untidy.hcl");
        assert_eq!(formatted(untidy), tidy);
        assert_eq!(formatted(tidy), tidy);
    }

    #[test]
    fn a_file_ends_with_a_line_break_unless_it_is_empty() {
        assert_eq!(formatted("a=1"), "a = 1\n");
        assert_eq!(formatted("a=1 # one"), "a = 1 # one\n");
        assert_eq!(formatted("a=1\n  "), "a = 1\n");
        assert_eq!(formatted(""), "");
    }

    #[test]
    fn what_a_change_would_break_is_left_as_it_is() {
        for text in [
            "a = x.0 .1\n",
            "a = \"${x # why\n}\"\n",
            "policy /* old */ \"p\" {}\n",
        ] {
            assert_eq!(formatted(text), text);
        }
        assert_eq!(formatted("a = \"${(1)\n+ (2)}\"\n"), "a = ((1)\n+ (2))\n");
    }
}
