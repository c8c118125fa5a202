//! The actions, one file for each service. The vendor's field names end here.

mod action;
mod billing;
mod bills;
mod cbs;
mod cdb;
mod cvm;
mod deals;
mod lighthouse;
mod listing;
mod postgres;
mod redis;
mod region;
mod shop;
mod sts;
mod tag;

pub use action::{Action, Call, Manner, Orders, Reply, is_purchase, named_ids};

pub fn actions() -> impl Iterator<Item = &'static Action> {
    let products = [
        cvm::ACTIONS,
        postgres::ACTIONS,
        cbs::ACTIONS,
        cdb::ACTIONS,
        redis::ACTIONS,
        lighthouse::ACTIONS,
    ];
    let others = [
        billing::ACTIONS,
        bills::ACTIONS,
        deals::ACTIONS,
        region::ACTIONS,
        sts::ACTIONS,
        tag::ACTIONS,
    ];
    products.into_iter().chain(others).flatten()
}
