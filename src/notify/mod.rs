//! One plain message to a chat's webhook. Its URL is a secret.

mod chat;
mod text;
mod webhook;

pub use chat::Chat;
pub use webhook::Webhook;
