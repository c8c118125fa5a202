//! Bounds on what a config may cost, since it can come from anyone. docs/language.md lists them.

pub const FILE_BYTES: u64 = 32 << 20;

/// Names, numbers, strings, punctuation and line ends in one file.
pub const TOKENS: usize = 5_000_000;

/// Brackets and templates inside each other. `hcl::edit` has the same bound.
pub const NESTING: usize = 64;

/// Collections inside each other, which locals can stack higher than any one expression.
pub const VALUE_DEPTH: usize = 128;

/// The size of one value: its text, and `ELEMENT_BYTES` for each element.
pub const VALUE_BYTES: usize = 128 << 20;

pub const ELEMENT_BYTES: usize = 16;

/// The work of one config. A step is one operation, or one element read or made.
pub const STEPS: usize = 50_000_000;

/// Checking stops after this many errors.
pub const ERRORS: usize = 1000;
