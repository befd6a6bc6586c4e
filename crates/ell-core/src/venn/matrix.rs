//! Small symmetric matrices. The order of every sum is fixed, so all machines get the same bits.

use crate::cpu::{Cpu, kernel};

/// Square, by rows.
#[derive(Clone)]
pub(super) struct Matrix {
    order: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub(super) fn zeros(order: usize) -> Self {
        Self {
            order,
            entries: vec![0.0; order * order],
        }
    }

    pub(super) fn order(&self) -> usize {
        self.order
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.order..][..self.order]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.order..][..self.order]
    }

    /// Copies the lower triangle to the upper.
    pub(super) fn mirror(&mut self) {
        for row in 0..self.order {
            (0..row)
                .for_each(|column| self.entries[column * self.order + row] = self.row(row)[column]);
        }
    }

    /// Of the chosen rows and columns, with more on the diagonal. `None` unless that is positive definite.
    pub(super) fn factor(&self, chosen: &[usize], more: impl Fn(usize) -> f64) -> Option<Factor> {
        let mut lower = Self::zeros(chosen.len());
        for (place, &index) in chosen.iter().enumerate() {
            let (row, own) = (lower.row_mut(place), self.row(index));
            (row.iter_mut().zip(&chosen[..=place]))
                .for_each(|(entry, &column)| *entry = own[column]);
            row[place] += more(index);
        }
        cholesky(Cpu::best(), &mut lower).then_some(Factor(lower))
    }
}

/// Cholesky's lower triangle, whose product with its transpose is the matrix.
#[derive(Clone)]
pub(super) struct Factor(Matrix);

impl Factor {
    /// Solves with the triangle alone. The product of two such results is u·M⁻¹·v.
    pub(super) fn whiten(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for index in 0..vector.len() {
            let row = self.0.row(index);
            vector[index] = (vector[index] - dot(&row[..index], &vector[..index])) / row[index];
        }
        vector
    }

    pub(super) fn solve(&self, vector: Vec<f64>) -> Vec<f64> {
        let mut vector = self.whiten(vector);
        for index in (0..vector.len()).rev() {
            let row = self.0.row(index);
            vector[index] /= row[index];
            let solved = vector[index];
            (vector.iter_mut().zip(&row[..index]))
                .for_each(|(rest, entry)| *rest -= entry * solved);
        }
        vector
    }
}

kernel! {
    fn cholesky(matrix: &mut Matrix) -> bool {
        for index in 0..matrix.order {
            let (above, row) = matrix.entries.split_at_mut(index * matrix.order);
            for (column, earlier) in above.chunks_exact(matrix.order).enumerate() {
                row[column] = (row[column] - dot(&row[..column], &earlier[..column])) / earlier[column];
            }
            row[index] = (row[index] - dot(&row[..index], &row[..index])).sqrt();
            if !row[index].is_normal() {
                return false;
            }
        }
        true
    }
}

/// They must have one length.
#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest
}
