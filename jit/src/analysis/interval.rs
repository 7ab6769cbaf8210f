//! Interval arithmetic on 64-bit integers.

use polyvm_vm::Cond;

/// The integers from `low` to `high`, both included. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub low: i64,
    pub high: i64,
}

/// An integer operation that can overflow.
#[derive(Clone, Copy)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
}

impl Interval {
    pub const ANY: Self = Self::new(i64::MIN, i64::MAX);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub const fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn intersection(self, other: Self) -> Option<Self> {
        let both = Self::new(self.low.max(other.low), self.high.min(other.high));
        (both.low <= both.high).then_some(both)
    }

    /// Like [`Self::hull`], but an end that has to move goes as far as it can, so that it cannot
    /// move again and again. A lower end stops at zero first, since the sign is the most useful
    /// thing to know.
    pub fn widened(self, other: Self) -> Self {
        let low = match other.low {
            low if low >= self.low => self.low,
            0.. => 0,
            _ => i64::MIN,
        };
        let high = if other.high <= self.high {
            self.high
        } else {
            i64::MAX
        };
        Self::new(low, high)
    }

    /// The least and the greatest of `op` over the ends of both intervals. That bounds any
    /// operation that is monotonic in each operand.
    fn extremes(self, other: Self, op: impl Fn(i128, i128) -> i128) -> [i128; 2] {
        let [a, b] = [self.low, self.high].map(i128::from);
        let [c, d] = [other.low, other.high].map(i128::from);
        let mut corners = [op(a, c), op(a, d), op(b, c), op(b, d)];
        corners.sort_unstable();
        [corners[0], corners[3]]
    }

    fn clamped(extremes: [i128; 2]) -> Self {
        let [low, high] = extremes.map(|end| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        Self::new(low, high)
    }

    fn exact_extremes(self, op: Arithmetic, other: Self) -> [i128; 2] {
        match op {
            Arithmetic::Add => self.extremes(other, |a, b| a + b),
            Arithmetic::Subtract => self.extremes(other, |a, b| a - b),
            Arithmetic::Multiply => self.extremes(other, |a, b| a * b),
        }
    }

    pub fn may_overflow(self, op: Arithmetic, other: Self) -> bool {
        let extremes = self.exact_extremes(op, other);
        extremes.into_iter().any(|end| i64::try_from(end).is_err())
    }

    /// The results of `op` where it does not overflow.
    pub fn checked(self, op: Arithmetic, other: Self) -> Self {
        Self::clamped(self.exact_extremes(op, other))
    }

    pub fn quotient(self, divisor: Self) -> Self {
        if divisor.contains(0) {
            return Self::ANY;
        }
        Self::clamped(self.extremes(divisor, |a, b| a / b))
    }

    /// A remainder has the sign of the dividend, and is smaller than the divisor.
    pub fn remainder(self, divisor: Self) -> Self {
        let largest = divisor.low.unsigned_abs().max(divisor.high.unsigned_abs());
        let limit = largest.saturating_sub(1) as i64;
        Self::new(self.low.clamp(-limit, 0), self.high.clamp(0, limit))
    }

    pub fn min(self, other: Self) -> Self {
        Self::clamped(self.extremes(other, i128::min))
    }

    pub fn max(self, other: Self) -> Self {
        Self::clamped(self.extremes(other, i128::max))
    }

    pub fn abs(self) -> Self {
        Self::new(0, self.low.saturating_abs().max(self.high.saturating_abs()))
    }

    /// What is left of both intervals once `self cond other` is known to hold. `None` if it cannot.
    pub fn assuming(self, cond: Cond, other: Self) -> Option<[Self; 2]> {
        let gap = i64::from(!cond.includes(Cond::EQ));
        let ordered = |lower: Self, upper: Self| {
            let at_most = Self::new(i64::MIN, upper.high.checked_sub(gap)?);
            let at_least = Self::new(lower.low.checked_add(gap)?, i64::MAX);
            Some([lower.intersection(at_most)?, upper.intersection(at_least)?])
        };
        let mut a = self;
        let mut b = other;
        if !cond.includes(Cond::GT) {
            [a, b] = ordered(a, b)?;
        }
        if !cond.includes(Cond::LT) {
            [b, a] = ordered(b, a)?;
        }
        Some([a, b])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VALUES: [i64; 9] = [
        i64::MIN,
        i64::MIN + 1,
        -3,
        -1,
        0,
        1,
        2,
        i64::MAX - 1,
        i64::MAX,
    ];

    /// Every interval between two of [`VALUES`], with each of those that it holds.
    fn members() -> Vec<(Interval, i64)> {
        let mut members = Vec::new();
        for (first, &low) in VALUES.iter().enumerate() {
            for (last, &high) in VALUES.iter().enumerate().skip(first) {
                let interval = Interval::new(low, high);
                members.extend(VALUES[first..=last].iter().map(|&value| (interval, value)));
            }
        }
        members
    }

    fn check_operations((x, a): (Interval, i64), (y, b): (Interval, i64)) {
        for (op, result) in [
            (Arithmetic::Add, a.checked_add(b)),
            (Arithmetic::Subtract, a.checked_sub(b)),
            (Arithmetic::Multiply, a.checked_mul(b)),
        ] {
            match result {
                Some(result) => assert!(x.checked(op, y).contains(result)),
                None => assert!(x.may_overflow(op, y)),
            }
        }
        assert!(a.checked_div(b).is_none_or(|q| x.quotient(y).contains(q)));
        assert!(b == 0 || x.remainder(y).contains(a.wrapping_rem(b)));
        assert!(a.checked_abs().is_none_or(|abs| x.abs().contains(abs)));
        assert!(x.min(y).contains(a.min(b)) && x.max(y).contains(a.max(b)));
        assert!(x.widened(y).contains(a) && x.widened(y).contains(b));

        for (cond, holds) in [(Cond::LT, a < b), (Cond::EQ, a == b), (Cond::GT, a > b)] {
            let cond = if holds { cond } else { cond.negated() };
            let [x, y] = x.assuming(cond, y).unwrap();
            assert!(x.contains(a) && y.contains(b));
        }
    }

    #[test]
    fn every_result_lies_in_its_interval() {
        let members = members();
        for &left in &members {
            for &right in &members {
                check_operations(left, right);
            }
        }
    }
}
