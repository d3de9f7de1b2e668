//! The sizes that a problem's numbers have, and how they grow from its terms.

/// A unit for each variable, each row and the objective. All are powers of two, so that converting
/// loses no digit.
#[derive(Clone, Debug)]
pub(crate) struct Scales {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
}

/// How readily a model keeps the units that it is written in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Leniency {
    /// Only the proportions of its variables stay, and only if they could all be of one size.
    Strict,
    Usual,
    /// An earlier solve kept them, so a long analysis is made only if the numbers look unusual.
    KeptBefore,
}

/// Units stay within this power of two of 1, so that a product of three cannot overflow.
const FARTHEST: f64 = 300.0;

impl Scales {
    /// The units that the problem is written in.
    pub fn ones(variables: usize, rows: usize) -> Self {
        Self {
            variables: vec![1.0; variables],
            rows: vec![1.0; rows],
            objective: 1.0,
        }
    }

    pub fn are_ones(&self) -> bool {
        self.objective == 1.0
            && self
                .variables
                .iter()
                .chain(&self.rows)
                .all(|&unit| unit == 1.0)
    }

    /// The unit for a size with this logarithm to base 2; 1 if it is unknown.
    pub fn unit_at(exponent: f64) -> f64 {
        if !exponent.is_finite() {
            return 1.0;
        }
        let biased = exponent.clamp(-FARTHEST, FARTHEST) + 1023.5;
        f64::from_bits((biased as u64) << 52)
    }

    pub fn unit_for(size: f64) -> f64 {
        Self::unit_at(exponent(size))
    }
}

/// The logarithm to base 2 of a magnitude, to within 0.09, read off its bits. It is NaN for 0 and
/// for what is not finite.
pub(crate) fn exponent(value: f64) -> f64 {
    if !value.is_normal() {
        return f64::NAN;
    }
    value.abs().to_bits() as i64 as f64 / (1_u64 << 52) as f64 - 1023.0
}
