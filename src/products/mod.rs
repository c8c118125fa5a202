//! The products that have calls of their own. All that is particular to one is in its file.

mod api;
mod cbs;
mod cdb;
mod cvm;
mod lighthouse;
mod postgres;
mod redis;

pub use api::{Api, Page, Place, Which};

use crate::model::{Kind, Product, is_same_code};

pub const ALL: &[&Api] = &[
    cvm::API,
    postgres::API,
    cbs::API,
    cdb::API,
    redis::API,
    lighthouse::API,
];

/// Every region has it, so it tells which regions there are.
pub const UBIQUITOUS: &Api = cvm::API;

pub fn all() -> impl Iterator<Item = &'static Product> {
    ALL.iter().map(|api| api.product)
}

pub fn api(product: Option<&Product>) -> Option<&'static Api> {
    ALL.iter().copied().find(|api| Some(api.product) == product)
}

pub fn named(name: &str) -> Option<&'static Product> {
    all().find(|product| product.is_named(name))
}

pub fn of_id(id: &str) -> Option<&'static Product> {
    all().find(|product| product.accepts_id(id))
}

/// The products' ids are in lower case, whatever a spreadsheet has made of them. Others may not be.
pub fn canonical_id(id: &str) -> String {
    let lower = id.to_ascii_lowercase();
    if of_id(&lower).is_some() {
        lower
    } else {
        id.to_owned()
    }
}

/// The product of what billing lists with this id and code.
pub fn of_listed(id: &str, code: &str) -> Option<&'static Product> {
    of_id(id).filter(|it| !it.code_is_published || code.is_empty() || is_same_code(it.code, code))
}

/// The product of an instance that a plan or a journal describes.
pub fn of_recorded(id: &str, kind: Kind) -> Option<&'static Product> {
    of_id(id).filter(|product| product.kind == kind)
}
