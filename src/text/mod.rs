//! Text on its way in from files, and on its way out to people.

mod decode;
mod display;
mod encode;
mod read;
mod write;

pub use decode::{decode, gbk_lookalike};
pub use display::{count, defused, first_few, inert, nearest, to_json, with_separators};
pub use encode::encode_like;
pub use read::read_up_to;

pub use write::write_whole;
