//! The states from which each `symmetry` has run, so that it need not run from them again.

use hashbrown::HashSet;

use super::Big;

/// About how many bytes of states each form remembers before starting afresh.
const MAX_BYTES: usize = 24 << 20;

/// The statement, the handedness and the mode; and the location and the scale.
type ExactVisit = ([i64; 3], [Big; 4]);

#[derive(Default)]
pub struct Visits {
    fast: HashSet<[i64; 11]>,
    exact: HashSet<ExactVisit>,
    exact_bytes: usize,
}

impl Visits {
    /// Says whether the visit is new.
    #[inline]
    pub(super) fn add_fast(&mut self, visit: [i64; 11]) -> bool {
        if self.fast.len() * size_of_val(&visit) > MAX_BYTES {
            self.fast.clear();
        }
        self.fast.insert(visit)
    }

    /// Says whether the visit is new.
    pub(super) fn add_exact(&mut self, context: [i64; 3], numbers: [Big; 4]) -> bool {
        if self.exact_bytes > MAX_BYTES {
            self.exact.clear();
            self.exact_bytes = 0;
        }
        let digit_bytes: u64 = numbers.iter().map(|number| number.bits() / 4).sum();
        let is_new = self.exact.insert((context, numbers));
        if is_new {
            self.exact_bytes += size_of::<ExactVisit>() + digit_bytes as usize;
        }
        is_new
    }
}
