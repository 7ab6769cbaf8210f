//! The versions of a script's rules that the REPL keeps for `:undo`.
//!
//! A copy of the rules for each input would cost as much as all the earlier inputs. So the versions
//! share one [`Rules`], which logs its changes, and each remembers how long the log was. Using a
//! version takes back the later changes.

use std::sync::Arc;

use parking_lot::Mutex;

use super::rules::{Rules, RulesVersion};

#[derive(Clone, Default)]
pub(super) struct SharedRules {
    latest: Arc<Mutex<Rules>>,
    version: RulesVersion,
}

impl SharedRules {
    pub fn read<T>(&self, read: impl FnOnce(&Rules) -> T) -> T {
        let mut rules = self.latest.lock();
        rules.rewind(&self.version);
        read(&rules)
    }

    /// Lends the rules to `change`, and makes this the version that it leaves.
    pub fn change<T>(&mut self, change: impl FnOnce(&mut Rules) -> T) -> T {
        let mut rules = self.latest.lock();
        rules.rewind(&self.version);
        let result = change(&mut rules);
        self.version = rules.version();
        result
    }
}
