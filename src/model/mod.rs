//! The vocabulary that every other module shares. No I/O, and no vendor field names.

mod account;
mod instance;
mod money;
mod product;
mod settings;

pub use account::{AssumeRole, Login, Site, is_region};
pub use instance::{DatabaseSpec, Instance, Listing, Operation, Tags};
pub use money::Money;
pub use product::Kind;
pub use settings::{ChargeType, PURCHASE_MONTHS, Period, Renewal, Term};
