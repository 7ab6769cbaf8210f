//! The side effects that an instruction can have, beyond reading and writing its registers.
//!
//! Every instruction declares its effects where it is defined, and the declaration does not compile
//! without them. The JIT reads them to decide what it may hoist out of a loop or put off, and where
//! the collector must be able to find references. Declaring too much costs speed. Declaring too
//! little makes the JIT unsound.

use std::fmt;

/// A set of side effects. See [`Instr::effects`](crate::Instr::effects).
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Effects(u16);

impl Effects {
    /// No effect: the result depends only on the operands, and the next instruction always runs.
    pub const PURE: Self = Self(0);
    /// It can end the run with an error, which includes obeying the stop flag.
    pub const MAY_FAIL: Self = Self(1 << 0);
    /// It can make an object, or new storage for an array.
    pub const MAY_ALLOCATE: Self = Self(1 << 1);
    /// It is a safepoint: the collector can run, so every reference must be in its frame.
    pub const MAY_COLLECT: Self = Self(1 << 2);
    /// It reads something of an object that can change: a field, an element or a length.
    pub const READS_HEAP: Self = Self(1 << 3);
    /// It writes a field or an element of an existing object.
    pub const WRITES_HEAP: Self = Self(1 << 4);
    /// It changes the length of an existing array, or makes the array share its storage.
    pub const RESHAPES_ARRAY: Self = Self(1 << 5);
    pub const READS_GLOBAL: Self = Self(1 << 6);
    pub const WRITES_GLOBAL: Self = Self(1 << 7);
    /// It reaches the host or the debugger, directly or through a chunk.
    pub const USES_HOST: Self = Self(1 << 8);
    /// It changes the queue of deferred calls.
    pub const USES_QUEUE: Self = Self(1 << 9);
    /// Control can go somewhere other than to the next instruction.
    pub const BRANCHES: Self = Self(1 << 10);

    /// Control never goes to the next instruction. This includes [`Self::BRANCHES`].
    pub const TERMINATOR: Self = Self(1 << 11).union(Self::BRANCHES);
    /// It runs other bytecode, and so includes every effect but those on the caller's control flow.
    pub const CALLS: Self = Self(!Self::TERMINATOR.0);

    #[inline]
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether this set has every effect of `other`.
    #[inline]
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether this set has any effect of `other`.
    #[inline]
    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl fmt::Debug for Effects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Effects({:#b})", self.0)
    }
}
