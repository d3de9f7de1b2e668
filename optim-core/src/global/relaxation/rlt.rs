//! Products of linear rows with bounds: the reformulation–linearisation technique (Sherali and
//! Adams, 1999), separated as by Bestuzheva, Gleixner and Achterberg (2023).

use super::Sides;
use super::cut::{Inequality, Separation};
use super::envelopes::corners;
use crate::global::graph::{Affine, Column, Factorable, Row, Term};
use crate::global::intervals::{Curve, Interval};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Longer rows give dense cuts, and all the pairs together have no more terms than this.
const LONGEST_ROW: usize = 60;
const MOST_TERMS: usize = 30_000;
/// Each product without a column is estimated, which weakens the cut, so there may be this many for
/// each one that has a column.
const MISSING_PER_PRESENT: usize = 2;

/// A row and a column to multiply it by.
struct Pair {
    row: Row,
    factor: Column,
    /// By term of the row: the column of its product with the factor.
    products: Vec<Option<Column>>,
}

pub(super) struct Products(Vec<Pair>);

impl Products {
    /// Also returns the products of equations that need no estimate.
    pub fn new(graph: &Factorable, rows: &[Row], needs: &[Sides]) -> (Self, Vec<Row>) {
        let mut partners: FxHashMap<Column, Vec<(Column, Column)>> = FxHashMap::default();
        let mut note = |a: Column, b: Column, product: Column| {
            partners.entry(a).or_default().push((b, product))
        };
        for (column, term) in graph
            .terms
            .iter()
            .enumerate()
            .filter(|&(column, _)| needs[column] != Sides::NONE)
        {
            match *term {
                Term::Product(a, b) => [(a, b), (b, a)]
                    .into_iter()
                    .for_each(|(a, b)| note(a, b, column)),
                Term::Curve(Curve::Power(2.0), a) => note(a, a, column),
                _ => {}
            }
        }
        let (mut pairs, mut equations, mut terms) = (Vec::new(), Vec::new(), 0);
        for row in rows
            .iter()
            .filter(|row| (2..=LONGEST_ROW).contains(&row.terms.len()))
        {
            let mut by_factor: BTreeMap<Column, Vec<Option<Column>>> = BTreeMap::new();
            for (place, term) in row.terms.iter().enumerate().filter(|_| terms < MOST_TERMS) {
                for &(factor, product) in partners.get(&term.0).into_iter().flatten() {
                    by_factor
                        .entry(factor)
                        .or_insert_with(|| vec![None; row.terms.len()])[place] = Some(product);
                }
            }
            for (factor, mut products) in by_factor {
                if let Ok(place) = row.terms.binary_search_by_key(&factor, |term| term.0)
                    && graph.is_binary(factor)
                {
                    products[place] = Some(factor);
                }
                let present = products.iter().flatten().count();
                let missing = products.len() - present;
                if missing == 0 && row.limits.is_point() {
                    let product = |(term, column): (&(Column, f64), &Column)| (*column, term.1);
                    let own = row
                        .terms
                        .iter()
                        .zip(products.iter().flatten())
                        .map(product)
                        .chain([(factor, -row.limits.lo)]);
                    equations.push(
                        Affine {
                            terms: own.collect(),
                            constant: 0.0,
                        }
                        .tidy()
                        .within(Interval::ZERO),
                    );
                } else if missing <= MISSING_PER_PRESENT * present {
                    pairs.push(Pair {
                        row: row.clone(),
                        factor,
                        products,
                    });
                } else {
                    continue;
                }
                terms += row.terms.len();
            }
        }
        (Self(pairs), equations)
    }
}

impl Separation<'_> {
    pub fn separate_products(&mut self) {
        let form = self.form;
        for pair in &form.products.0 {
            self.work += 5 * pair.products.len();
            // The point satisfies the row and the bounds, so only its errors in products can be cut.
            let error = |(&(column, value), product): (&(Column, f64), &Option<Column>)| {
                product.map_or(0.0, |product| {
                    value * (self.x[product] - self.x[column] * self.x[pair.factor])
                })
            };
            let error: f64 = pair.row.terms.iter().zip(&pair.products).map(error).sum();
            let activity = pair.row.value(self.x);
            let range = self.ranges[pair.factor];
            for (side, limit) in pair.row.sides() {
                let (direction, end) = if side * error > 0.0 {
                    (1.0, range.lo)
                } else {
                    (-1.0, range.hi)
                };
                if error.abs() > (limit - side * activity) * (self.x[pair.factor] - end).abs()
                    && error != 0.0
                {
                    self.work += 60 * pair.products.len();
                    self.multiplied(pair, (side, limit), (direction, end))
                        .map(|cut| self.offer(cut));
                }
            }
        }
    }

    /// (limit − side · row) · direction · (factor − end) ≥ 0.
    fn multiplied(
        &self,
        pair: &Pair,
        (side, limit): (f64, f64),
        (direction, end): (f64, f64),
    ) -> Option<Inequality> {
        let y = pair.factor;
        let of_limit = Interval::point(direction * limit);
        let mut cut = Inequality::new(-of_limit.scaled(end)).with(y, of_limit);
        for (&(x, value), &product) in pair.row.terms.iter().zip(&pair.products) {
            let weight = Interval::point(-direction * side * value);
            cut.terms.push((x, -weight.scaled(end)));
            if let Some(product) = product {
                cut.terms.push((product, weight));
                continue;
            }
            let estimate =
                |&(a, b): &(f64, f64)| weight.lo * (b * self.x[x] + a * self.x[y] - a * b);
            let (a, b) = corners(self.ranges[x], self.ranges[y], -weight.lo)
                .min_by(|p, q| estimate(p).total_cmp(&estimate(q)))?;
            cut.terms
                .extend([(x, weight.scaled(b)), (y, weight.scaled(a))]);
            cut.constant = cut.constant - weight.scaled(a).scaled(b);
        }
        Some(cut)
    }
}
