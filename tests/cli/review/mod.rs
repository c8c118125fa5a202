//! Plans in pull requests, on real git repositories and mocks of the hosts.

mod approval;
mod base;
mod busy;
mod comment;
mod hosts;
mod journey;
mod markdown;
mod routine;
mod team;
mod telling;
mod transport;
