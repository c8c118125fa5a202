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
