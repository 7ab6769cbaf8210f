//! What all front ends use to make bytecode: the builder, a typed tree, and debug information.

mod builder;
mod debug;
mod state_view;
pub(crate) mod tree;

pub use self::builder::Compiled;
pub(crate) use self::builder::{Builder, CountedLoop, push_index};
pub use self::debug::{DebugInfo, PausedVm};
pub(crate) use self::debug::{Place, Scope, listed_callers};
pub use self::state_view::StateView;
