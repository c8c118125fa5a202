//! What the tests share.

mod cloud;
pub mod hcl;
mod mock;
mod project;

pub use cloud::{Cloud, database, machine, subscription};
pub use mock::{Answer, Mock, Seen};
pub use project::{Project, Run};

pub const EVERYTHING_AUTO: &str = "policy \"all\" {\n  match {}\n  renewal = \"auto\"\n}\n";

pub const BUY_EVERYTHING: &str = r#"
policy "buy" {
  match {}
  charge_type     = "prepaid"
  purchase_months = 1
  renewal         = "auto"
}
"#;

/// As Notepad saves it: little-endian, with a byte-order mark.
pub fn utf16(text: &str) -> Vec<u8> {
    let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    units.flat_map(u16::to_le_bytes).collect()
}
