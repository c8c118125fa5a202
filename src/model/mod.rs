//! The vocabulary that every other module shares. No I/O, and no vendor field names.

mod account;
mod calendar;
mod instance;
mod inventory;
mod money;
mod order;
mod pricing;
mod product;
mod region;
mod settings;

pub use account::{AssumeRole, Login, Site};
pub use calendar::{BILLING_OFFSET, Deadline, add_months, billing_day};
pub use instance::{
    DEFAULT_PROJECT, Instance, Listing, Operation, Tags, parse_project, project_name,
};
pub use inventory::{Inventory, Named, Need, Reading, Scope};
pub use money::{Money, Quote, totals};
pub use order::{
    CALENDAR_SLACK, Conversion, Deal, DealKind, MOST_MONTHS_AHEAD, Order, PURCHASE_MONTHS, Term,
    has_moved_by, terms_to_reach,
};
pub use pricing::{Batch, Inquiry, SECONDS_A_MONTH, Sum, Tariff};
pub use product::{Kind, Product, Sizes, is_billing_id, is_same_code};
pub use region::{in_regions, is_region, parse_region, well_known_regions};
pub use settings::{ChargeType, Period, Renewal};
