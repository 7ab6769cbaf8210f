//! Sparse symmetric matrices in envelope storage, and their Cholesky factorisation.
//!
//! Each row is stored from its first nonzero entry to the diagonal. The factor has no entry outside
//! that envelope, so it needs no symbolic analysis, and a dense matrix is the case where every row
//! is whole. The reverse Cuthill-McKee ordering keeps the envelope narrow, by numbering the
//! unknowns breadth first, so that those which share a constraint are close together.
//!
//! In a chain of points, each unknown meets only those of the next point on either side. However
//! the script orders them, each row then has at most four entries, and a factorisation is linear.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};
use polyvm_vm::{Control, Fault, Stop};

/// The most entries of a matrix. Two are alive at a time, which makes 800 MB.
const MAX_ENTRIES: usize = 50_000_000;

/// The layout of a matrix.
pub(super) struct Envelope {
    /// The row and column of each unknown.
    positions: Vec<usize>,
    /// Where each row starts among the entries, and then where the last one ends.
    row_starts: Vec<usize>,
    is_dense: bool,
}

impl Envelope {
    /// The layout of a dense matrix, in which each unknown is its own row.
    pub fn dense(size: usize) -> Self {
        Self {
            positions: (0..size).collect(),
            row_starts: (0..=size).map(|row| row * (row + 1) / 2).collect(),
            is_dense: true,
        }
    }

    /// A layout with an entry for every two unknowns that are in one of the `cliques`.
    pub fn sparse(size: usize, cliques: &[Vec<usize>]) -> Result<Self, Fault> {
        let mut positions = vec![0; size];
        for (position, &unknown) in cuthill_mckee(size, cliques).iter().rev().enumerate() {
            positions[unknown] = position;
        }

        let mut first_columns: Vec<_> = (0..size).collect();
        for clique in cliques {
            let rows = clique.iter().map(|&unknown| positions[unknown]);
            let first = rows.clone().min().unwrap_or_default();
            for row in rows {
                first_columns[row] = first_columns[row].min(first);
            }
        }

        let mut row_starts = vec![0];
        for (row, first) in first_columns.into_iter().enumerate() {
            row_starts.push(row_starts[row] + row + 1 - first);
        }
        if row_starts[size] > MAX_ENTRIES {
            return Err(Fault::Message(format!(
                "the rules tie so many points together that the solver's matrix is past the limit \
                 of {MAX_ENTRIES} entries"
            )));
        }
        Ok(Self {
            positions,
            row_starts,
            is_dense: false,
        })
    }

    fn first_column(&self, row: usize) -> usize {
        row + 1 - (self.row_starts[row + 1] - self.row_starts[row])
    }

    /// The index of an entry on or below the diagonal.
    fn index(&self, row: usize, column: usize) -> usize {
        self.row_starts[row + 1] - 1 - (row - column)
    }
}

/// The unknowns in breadth-first order. Each search starts where a first one ended, since that is
/// at the rim of the graph, from where the levels are narrowest.
fn cuthill_mckee(size: usize, cliques: &[Vec<usize>]) -> Vec<usize> {
    let mut cliques_of = vec![Vec::new(); size];
    for (index, clique) in cliques.iter().enumerate() {
        for &unknown in clique {
            cliques_of[unknown].push(index);
        }
    }

    let breadth_first =
        |roots: &mut dyn Iterator<Item = usize>| {
            let mut order = Vec::with_capacity(size);
            let mut is_reached = vec![false; size];
            let mut is_expanded = vec![false; cliques.len()];
            let mut next = 0;
            for root in roots {
                if !std::mem::replace(&mut is_reached[root], true) {
                    order.push(root);
                }
                while let Some(&unknown) = order.get(next) {
                    next += 1;
                    let first_new = order.len();
                    for &clique in &cliques_of[unknown] {
                        if !std::mem::replace(&mut is_expanded[clique], true) {
                            let members = cliques[clique].iter().copied();
                            order.extend(members.filter(|&member| {
                                !std::mem::replace(&mut is_reached[member], true)
                            }));
                        }
                    }
                    order[first_new..].sort_by_key(|&member| cliques_of[member].len());
                }
            }
            order
        };
    let first_order = breadth_first(&mut (0..size));
    breadth_first(&mut first_order.into_iter().rev())
}

/// The lower triangle of a symmetric matrix, whose rows and columns are unknowns.
pub(super) struct SymmetricMatrix {
    envelope: Rc<Envelope>,
    entries: Vec<f64>,
}

impl SymmetricMatrix {
    pub fn zeros(envelope: Rc<Envelope>) -> Self {
        Self {
            entries: vec![0.0; envelope.row_starts[envelope.positions.len()]],
            envelope,
        }
    }

    /// Adds `v vᵀ`, for a sparse `v` whose unknowns are all in one clique.
    pub fn add_square(&mut self, vector: &[(usize, f64)]) {
        let envelope = &*self.envelope;
        for (count, &(first, a)) in vector.iter().enumerate() {
            let i = envelope.positions[first];
            for &(second, b) in &vector[..=count] {
                let j = envelope.positions[second];
                self.entries[envelope.index(i.max(j), i.min(j))] += a * b;
            }
        }
    }

    /// Adds `u vᵀ + v uᵀ` to a [dense](Envelope::dense) matrix.
    pub fn add_symmetric_product(&mut self, u: &[f64], v: &[f64]) {
        for (row, &start) in self.envelope.row_starts[..u.len()].iter().enumerate() {
            let entries = &mut self.entries[start..=start + row];
            for ((entry, u_column), v_column) in entries.iter_mut().zip(u).zip(v) {
                *entry += u[row] * v_column + v[row] * u_column;
            }
        }
    }

    /// Solves `(A + λI) x = b`, unless rounding has left that matrix not positive definite.
    pub fn solve_damped(
        &self,
        damping: f64,
        b: &[f64],
        control: &Control,
    ) -> Result<Option<Vec<f64>>, Stop> {
        if self.envelope.is_dense {
            return Ok(self.solve_dense(damping, b));
        }
        let Some(factor) = self.cholesky(damping, control)? else {
            return Ok(None);
        };
        let envelope = &*self.envelope;
        let row_of = |row: usize| {
            let diagonal = envelope.index(row, row);
            let columns = envelope.first_column(row)..row;
            (
                columns,
                &factor[envelope.row_starts[row]..diagonal],
                factor[diagonal],
            )
        };

        let mut x = vec![0.0; b.len()];
        for (&position, &value) in envelope.positions.iter().zip(b) {
            x[position] = value;
        }
        for row in 0..x.len() {
            let (columns, entries, diagonal) = row_of(row);
            x[row] = (x[row] - dot(entries, &x[columns])) / diagonal;
        }
        for row in (0..x.len()).rev() {
            let (columns, entries, diagonal) = row_of(row);
            let solved = x[row] / diagonal;
            x[row] = solved;
            for (value, entry) in x[columns].iter_mut().zip(entries) {
                *value -= entry * solved;
            }
        }
        Ok(Some(envelope.positions.iter().map(|&at| x[at]).collect()))
    }

    /// A dense matrix is factorised about twice as fast by columns as the envelope's is by rows.
    fn solve_dense(&self, damping: f64, b: &[f64]) -> Option<Vec<f64>> {
        let size = b.len();
        let mut columns = vec![0.0; size * size];
        for (row, &start) in self.envelope.row_starts[..size].iter().enumerate() {
            for (column, &entry) in self.entries[start..=start + row].iter().enumerate() {
                columns[column * size + row] = entry;
            }
            columns[row * size + row] += damping;
        }
        let factor = DMatrix::from_vec(size, size, columns).cholesky()?;
        Some(factor.solve(&DVector::from_column_slice(b)).data.into())
    }

    /// The entries of the `L` for which `L Lᵀ = A + λI`, found row by row.
    fn cholesky(&self, damping: f64, control: &Control) -> Result<Option<Vec<f64>>, Stop> {
        let envelope = &*self.envelope;
        let mut factor = self.entries.clone();
        for row in 0..envelope.positions.len() {
            control.check()?;
            let first = envelope.first_column(row);
            let (above, entries) = factor.split_at_mut(envelope.row_starts[row]);
            for column in first..row {
                let shared = first.max(envelope.first_column(column));
                let diagonal = envelope.index(column, column);
                let sum = dot(
                    &entries[shared - first..column - first],
                    &above[envelope.index(column, shared)..diagonal],
                );
                entries[column - first] = (entries[column - first] - sum) / above[diagonal];
            }

            let (before, diagonal) = entries.split_at_mut(row - first);
            let square = diagonal[0] + damping - dot(before, before);
            if square <= 0.0 || square.is_nan() {
                return Ok(None);
            }
            diagonal[0] = square.sqrt();
        }
        Ok(Some(factor))
    }
}

/// The dot product of two slices of one length. Four separate sums let the additions overlap.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<4>();
    let (b_chunks, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        sums = [
            sums[0] + a[0] * b[0],
            sums[1] + a[1] * b[1],
            sums[2] + a[2] * b[2],
            sums[3] + a[3] * b[3],
        ];
    }
    let mut sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 1000;

    /// The links of a chain whose unknowns are numbered out of order.
    fn shuffled_chain() -> Vec<Vec<usize>> {
        let unknown = |link: usize| link * 387 % SIZE;
        (1..SIZE)
            .map(|link| vec![unknown(link - 1), unknown(link)])
            .collect()
    }

    #[test]
    fn a_chain_and_a_star_take_linear_room() {
        let star: Vec<_> = (1..SIZE).map(|leaf| vec![0, leaf]).collect();
        for cliques in [shuffled_chain(), star] {
            let envelope = Envelope::sparse(SIZE, &cliques).unwrap();
            assert_eq!(envelope.row_starts[SIZE], 2 * SIZE - 1);
        }
    }

    #[test]
    fn a_ring_is_solved() {
        let mut links = shuffled_chain();
        links.push(vec![links[SIZE - 2][1], 0]);
        let mut matrix = SymmetricMatrix::zeros(Rc::new(Envelope::sparse(SIZE, &links).unwrap()));

        let expected: Vec<_> = (0..SIZE).map(|index| (index as f64).sin()).collect();
        let mut b: Vec<_> = expected.iter().map(|x| 0.5 * x).collect();
        for link in &links {
            matrix.add_square(&[(link[0], 1.0), (link[1], -2.0)]);
            let product = expected[link[0]] - 2.0 * expected[link[1]];
            b[link[0]] += product;
            b[link[1]] -= 2.0 * product;
        }

        let found = matrix.solve_damped(0.5, &b, &Control::default());
        for (found, expected) in found.unwrap().unwrap().iter().zip(expected) {
            assert!((found - expected).abs() < 1e-12);
        }
    }
}
