//! Text on its way in from files, and on its way out to people.

mod decode;
mod display;
mod encode;
mod file;

pub use decode::{composed, decode, gbk_lookalike};
pub use display::{count, defused, first_few, inert, nearest, to_json, with_separators};
pub use encode::encode_like;
pub use file::{read_up_to, write_whole};
