//! Plans in pull requests, on real git repositories and mocks of both hosts.

mod approval;
mod base;
mod comment;
mod hosts;
mod journey;
mod markdown;
mod team;
mod transport;
