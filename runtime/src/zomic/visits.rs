//! Memoisation of the icosahedral `symmetry` statement: the states from which each one has run.
//!
//! The statement runs its body in 60 orientations, so nesting it n deep would run the body 60ⁿ
//! times. But it restores the turtle afterwards, and building a strut twice adds nothing, so a
//! second run from the same state can be skipped. It also runs through the same 60 orientations
//! whichever of them it starts in, so of the orientation only the handedness is part of the state.
//!
//! In `symmetry symmetry blue 0`, the outer statement reaches the inner one 60 times, always at the
//! origin, at scale 1 and unmirrored. The first visit draws 60 struts and the other 59 are skipped,
//! where there would have been 3,600.
//!
//! Forgetting a state only costs time, so a table that grows too large is simply emptied.

use hashbrown::HashSet;

use super::BigGolden;

/// About how many bytes of states a table may hold. This bounds the memory of a script whose states
/// never repeat.
const MAX_BYTES: usize = 24 << 20;

/// The statement, the handedness and the mode; and the location and the scale.
type ExactVisit = ([i64; 3], [BigGolden; 4]);

/// The visited states, with a table for each of the compiler's two numeric forms.
#[derive(Default)]
pub struct Visits {
    /// The statement, six parts of the location, two of the scale, the handedness and the mode.
    fast: HashSet<[i64; 11]>,
    exact: HashSet<ExactVisit>,
    exact_bytes: usize,
}

impl Visits {
    /// Records a visit by the fast form, and returns whether it is new.
    #[inline]
    pub(super) fn add_fast(&mut self, visit: [i64; 11]) -> bool {
        if self.fast.len() * size_of_val(&visit) > MAX_BYTES {
            self.fast.clear();
        }
        self.fast.insert(visit)
    }

    /// Records a visit by the exact form, and returns whether it is new.
    pub(super) fn add_exact(&mut self, context: [i64; 3], numbers: [BigGolden; 4]) -> bool {
        if self.exact_bytes > MAX_BYTES {
            self.exact.clear();
            self.exact_bytes = 0;
        }
        let digit_bytes: usize = numbers.iter().map(BigGolden::heap_bytes).sum();
        let is_new = self.exact.insert((context, numbers));
        if is_new {
            self.exact_bytes += size_of::<ExactVisit>() + digit_bytes;
        }
        is_new
    }
}
