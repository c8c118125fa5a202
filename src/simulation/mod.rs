//! Fleets and configs, planned and applied against the sandbox on a virtual clock.
//!
//! Everything but the socket is the real code. `RENEWCTL_SEEDS=FROM..TO` picks the random stories.

mod contract;
mod generate;
mod judge;
mod network;
mod runners;
mod stories;
mod world;
