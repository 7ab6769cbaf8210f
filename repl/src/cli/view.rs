//! `polyvm view`.

#[derive(clap::Args)]
pub(super) struct ViewArgs {}
