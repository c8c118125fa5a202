//! The vocabulary that every other module shares. No I/O, and no vendor field names.

mod account;
mod calendar;
mod instance;
mod inventory;
mod money;
mod pricing;
mod product;
mod region;
mod settings;

pub use account::{AssumeRole, Login, Site};
pub use calendar::{BILLING_OFFSET, Deadline, add_months, billing_day};
pub use instance::{DatabaseSpec, Instance, Listing, Operation, Tags};
pub use inventory::{Inventory, Named, Reading, Scope};
pub use money::{Money, Quote};
pub use pricing::{Batch, Inquiry, Sum, Tariff};
pub use product::Kind;
pub use region::{in_regions, is_region, parse_region, well_known_regions};
pub use settings::{ChargeType, Conversion, PURCHASE_MONTHS, Period, Renewal, Term};
