//! Comments on a pull request, and what they approve. Each host has a file.

mod api;
mod approval;
mod detect;
mod gitea;
mod github;
mod gitlab;
mod host;
mod marker;
mod platform;
mod publish;
mod record;
mod wire;

pub use approval::{Approval, Merge, Reviews};
pub use host::Host;
pub use marker::{Stamp, Subject, is_hash, short};
pub use platform::{Job, Platform};
pub use publish::{Draft, Published, publish};
pub use record::{Likeness, Record};
