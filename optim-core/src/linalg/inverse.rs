//! Parts of the inverse of a sparse symmetric matrix, in two or three times the precision.

use super::precise::Precise;
use super::sparse::{fill_reducing_positions, precise};
use super::triple_double::TripleDouble;
use super::{DoubleDouble, Pattern, Precision};
use crate::Error;
use crate::limits::{MAX_ENTRIES, too_many_entries};

/// A row of A with more entries than this may be too long to eliminate early.
const LONG: usize = 100;

/// An order in which the rows of A come before the variables, whose own diagonal may be all but
/// zero. Only a row that would fill the factor comes after them.
fn rows_first(variables: usize, lower: &Pattern) -> Result<Vec<u32>, Error> {
    let is_long = |&row: &usize| lower.row(row).len() > LONG.max(lower.len().isqrt());
    let (long, short): (Vec<usize>, Vec<usize>) = (variables..lower.rows()).partition(is_long);
    let of_hessian = lower.entries().take_while(|&(row, _)| row < variables);
    let mut pairs: Vec<(u32, u32)> = of_hessian
        .map(|(row, column)| (row as u32, column as u32))
        .collect();
    let mut previous: &[u32] = &[];
    for own in short.iter().map(|&row| lower.row(row)) {
        if std::mem::replace(&mut previous, own) == own {
            continue;
        }
        if pairs.len() + own.len() * own.len() / 2 > MAX_ENTRIES {
            return Err(too_many_entries("curvature of the fit"));
        }
        for (count, &a) in own.iter().enumerate() {
            pairs.extend(own[..count].iter().map(|&b| (a, b)));
        }
    }
    let among_variables = fill_reducing_positions(&Pattern::assemble(variables, &pairs).0)?;
    let mut order: Vec<u32> = among_variables
        .iter()
        .map(|place| place + short.len() as u32)
        .collect();
    order.resize(lower.rows(), 0);
    let late = long.iter().zip((short.len() + variables) as u32..);
    for (&row, place) in short.iter().zip(0..).chain(late) {
        order[row] = place;
    }
    Ok(order)
}

#[derive(Clone)]
enum Factor {
    Double(Precise<DoubleDouble>),
    Triple(Precise<TripleDouble>),
}

macro_rules! in_either {
    ($factor:expr, |$own:ident| $work:expr) => {
        match $factor {
            Factor::Double($own) => $work,
            Factor::Triple($own) => $work,
        }
    };
}

#[derive(Clone)]
pub(crate) struct Inverse {
    /// Each row's place in the factored order.
    order: Vec<u32>,
    lower: Pattern,
    values: Vec<DoubleDouble>,
    factor: Factor,
}

impl Inverse {
    /// From the entries of the lower triangle of `[H, Aᵀ; A, 0]`, row by row. H has `variables`
    /// rows. If rows of A will have tiny pivots, which cost their own size in digits, the factor has more.
    pub fn new(
        variables: usize,
        side: usize,
        mut places: Vec<(u32, u32)>,
        entries: &[DoubleDouble],
        has_tiny_pivots: bool,
    ) -> Result<Self, Error> {
        let order = rows_first(variables, &Pattern::assemble(side, &places).0)?;
        places.extend((0..side as u32).map(|i| (i, i)));
        for place in &mut places {
            let [a, b] = [place.0, place.1].map(|index| order[index as usize]);
            *place = (a.max(b), a.min(b));
        }
        let (lower, targets) = Pattern::assemble(side, &places);
        let mut values = vec![DoubleDouble::default(); lower.len()];
        for (&target, entry) in targets.iter().zip(entries) {
            values[target as usize] = entry.settled();
        }
        Ok(Self {
            factor: match has_tiny_pivots {
                true => Factor::Triple(precise(&lower)?),
                false => Factor::Double(precise(&lower)?),
            },
            order,
            lower,
            values,
        })
    }

    /// Factors the matrix plus a diagonal. Returns the number of negative pivots, or `None` at a
    /// zero one.
    pub fn factor(&mut self, shifts: &[f64]) -> Option<usize> {
        let ordered = self.ordered(shifts);
        in_either!(&mut self.factor, |own| own.factor(
            &self.lower,
            &self.values,
            &ordered
        ))
    }

    pub fn diagonal(&self) -> Vec<f64> {
        self.unordered(&in_either!(&self.factor, |own| own.inverse_diagonal()))
    }

    /// Its product with a vector, whose missing entries are zero.
    pub fn times(&mut self, vector: &[f64]) -> Vec<f64> {
        let mut ordered = self.ordered(vector);
        in_either!(&mut self.factor, |own| own.solve(&mut ordered));
        self.unordered(&ordered)
    }

    /// Its quadratic form on a sparse vector.
    pub fn form(&self, terms: &[(usize, f64)]) -> f64 {
        let ordered = terms
            .iter()
            .map(|&(index, value)| (self.order[index] as usize, value));
        in_either!(&self.factor, |own| own.inverse_form(ordered))
    }

    fn ordered(&self, values: &[f64]) -> Vec<f64> {
        let mut ordered = vec![0.0; self.order.len()];
        for (&place, &value) in self.order.iter().zip(values) {
            ordered[place as usize] = value;
        }
        ordered
    }

    fn unordered(&self, values: &[f64]) -> Vec<f64> {
        self.order
            .iter()
            .map(|&place| values[place as usize])
            .collect()
    }
}
