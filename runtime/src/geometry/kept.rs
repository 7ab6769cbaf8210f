//! What a run keeps of its instances, for the outputs that are written after it.

use std::sync::Arc;

use polyvm_vm::Instance;

use super::{Groups, InstanceList};

/// What the caller wants a run to keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    /// Only the count and the bounds.
    #[default]
    Nothing,
    /// Enough to show the model: groups if the script has a grouped form, and otherwise the list.
    Appearance,
    /// The list, whose numbers are exactly those that a stream is given, and any groups too. A
    /// model with more instances than a list could hold keeps only its groups.
    Everything,
}

/// The instances of one run, in whichever forms it kept.
#[derive(Clone, Default)]
pub struct KeptRun {
    pub flat: Option<Arc<InstanceList>>,
    pub groups: Option<Arc<Groups>>,
}

impl KeptRun {
    /// The run's records in order: from the list if there is one, and otherwise from the groups.
    pub fn records(&self) -> impl Iterator<Item = Instance> {
        let listed = self.flat.iter().flat_map(|list| list.records());
        let groups = self.groups.iter().filter(|_| self.flat.is_none());
        listed.chain(groups.flat_map(|groups| groups.records()))
    }
}
