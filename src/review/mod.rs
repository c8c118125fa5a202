//! A plan's comment on a pull request, on GitHub or GitLab. It knows nothing of plans but their
//! digest and their text.

mod api;
mod approval;
mod host;
mod job;
mod marker;
mod publish;
mod wire;

pub use approval::{Approval, Review, find_review};
pub use host::Host;
pub use job::{Job, Platform};
pub use marker::{Stamp, is_hash, short};
pub use publish::{Draft, Published, publish};
