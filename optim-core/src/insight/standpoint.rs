//! An answer with its derivatives, and the constraints that hold it.

use crate::Error;
use crate::linalg::vector::{SplitMix64, add_multiple, is_finite};
use crate::linalg::{Blocks, Kkt, Pattern};
use crate::problem::{Form, Layout, Leniency, Point, Shape, Source};
use crate::solve::Record;
use std::rc::Rc;
use std::sync::Arc;

/// No constraint binds from further away than this share of its size.
const FURTHEST: f64 = 1e-3;
/// A constraint whose slack and multiplier are both below this share of their sizes is about to
/// switch. An interior point leaves each at about the root of its tolerance there.
const ON_THE_VERGE: f64 = 1e-5;
/// The model has other data than the solution's if a value differs by this share of its terms.
const CHANGED: f64 = 1e-9;
/// A kink is looked for this share of each variable's reach away, which is further than a solve stops from
/// one. A piece of an `abs`, `max` or `min` that is as near is taken to bind.
const BESIDE: f64 = 1e-6;
/// A variable that is pushed by this share of the forces on it is held by something.
const PUSHED: f64 = 1e-4;
/// A unit passes through at most this many rows, since along a chain its error grows with each.
const FURTHEST_PASSED: usize = 4;
/// What parts rows of unit length from rows that they depend on.
pub(super) const DELTA_C: f64 = 1e-12;

/// How a bound or a row stands.
#[derive(Clone, Copy)]
pub(super) struct Hold {
    pub is_binding: bool,
    /// Whether its nearer limit is the upper one.
    pub is_upper: bool,
    pub is_on_the_verge: bool,
}

impl Hold {
    /// `pressure` is the multiplier's share of the forces that it balances.
    fn new(value: f64, [lower, upper]: [f64; 2], size: f64, pressure: f64) -> Self {
        let room = (value - lower).min(upper - value).max(0.0);
        let slack = if room > 0.0 { room / size } else { 0.0 };
        Self {
            is_binding: lower == upper || slack <= pressure.min(FURTHEST),
            is_upper: upper - value < value - lower,
            is_on_the_verge: lower != upper && slack.max(pressure) <= ON_THE_VERGE,
        }
    }
}

/// In the smooth form of the model.
pub(crate) struct Standpoint {
    pub(super) layout: Arc<Layout>,
    pub(super) shape: Rc<Shape>,
    pub(super) point: Point,
    pub(super) multipliers: Vec<f64>,
    /// Of the Lagrangian.
    pub(super) pattern: Arc<Pattern>,
    pub(super) hessian: Vec<f64>,
    /// By variable: its size, and the sum of the magnitudes of the forces on it.
    pub(super) sizes: Vec<f64>,
    pub(super) forces: Vec<f64>,
    /// The sum of the magnitudes of the objective's terms.
    pub(super) objective_terms: f64,
    /// For the variables, and then the rows.
    pub(super) holds: Vec<Hold>,
}

/// Fails unless a solution's variables and constraints are the model's.
pub(crate) fn check_sizes(model: &Layout, solution: &Layout) -> Result<(), Error> {
    let variables = model
        .variables
        .iter()
        .zip(&solution.variables)
        .find(|(own, other)| own != other);
    let rows = model
        .constraints
        .iter()
        .zip(&solution.constraints)
        .find(|(own, other)| own.count != other.count);
    let (what, own, other) = match (variables, rows) {
        (Some((own, other)), _) => (
            format!("`{}`", own.name),
            own.range().len(),
            other.range().len(),
        ),
        (_, Some((own, other))) if own.name.is_empty() => {
            ("a constraint".into(), own.count, other.count)
        }
        (_, Some((own, other))) => (format!("`{}`", own.name), own.count, other.count),
        _ if model.end() == solution.end() => return Ok(()),
        _ => (
            "the whole".into(),
            model.variable_count(),
            solution.variable_count(),
        ),
    };
    let difference = if own == other {
        "other indices".into()
    } else {
        format!("{other} members there and {own} here")
    };
    Err(Error::invalid(format!(
        "the solution is of a model with other sizes: {what} has {difference}"
    )))
}

impl Standpoint {
    /// Fails unless `record` is a solution of this model with its present data.
    pub fn new(source: &mut dyn Source, record: &Record) -> Result<Self, Error> {
        let layout = source.layout();
        check_sizes(&layout, &record.layout)?;
        let mut x = record.point.clone();
        source.complete(Form::Epigraph, &mut x)?;
        let units = source
            .scaling(Form::Epigraph, &x, Leniency::Usual)?
            .variables;
        let problem = source.problem(Form::Epigraph)?;
        let mut shape = problem.shape();
        for &j in &layout.integers {
            let own = Rc::make_mut(&mut shape);
            (own.lower[j], own.upper[j]) = (x[j], x[j]);
        }
        let mut point = Point::new(&shape, &x);
        point.f = problem.values(&x, &mut point.rows)?;
        problem.gradients(&x, &mut point.gradient, &mut point.jacobian)?;
        let objective_terms = problem.terms(&x, &mut []).unwrap_or(point.f.abs());
        let mut multipliers = record.multipliers();
        multipliers.resize(shape.rows(), 0.0);
        let pattern = problem.hessian_pattern()?;
        let mut here = Self {
            sizes: x
                .iter()
                .zip(units)
                .map(|(value, unit)| value.abs().max(unit))
                .collect(),
            hessian: vec![0.0; pattern.len()],
            forces: Vec::new(),
            objective_terms,
            holds: Vec::new(),
            layout,
            shape,
            point,
            multipliers,
            pattern,
        };
        here.look(source)?;
        // A solution keeps no multipliers for the rows that a reformulation added.
        if here.shape.rows() > here.layout.row_count() {
            here.hold_added_rows();
            here.balance()?;
            here.look(source)?;
        }
        here.check_data(source, record)?;
        here.check_unedited(record).map(|()| here)
    }

    fn hold_added_rows(&mut self) {
        for row in self.layout.row_count()..self.shape.rows() {
            let slack = self.shape.row_upper[row] - self.point.rows[row];
            self.holds[self.sizes.len() + row].is_binding = slack <= BESIDE * self.row_size(row);
        }
    }

    /// Fails if the solution has a variable held that the model leaves free.
    fn check_unedited(&self, record: &Record) -> Result<(), Error> {
        let is_pushed = |&j: &usize| {
            let is_inside = (self.point.x[j] - self.shape.lower[j])
                .min(self.shape.upper[j] - self.point.x[j])
                > FURTHEST * self.sizes[j];
            is_inside && record.bound_duals[j].abs() > PUSHED * self.forces[j]
        };
        (0..record.point.len()).find(is_pushed).map_or(Ok(()), |j| {
            Err(Error::invalid(format!(
                "the solution has `{}` fixed, and this model does not; ask the edited model",
                self.layout.variable_name(j)
            )))
        })
    }

    /// Names a term that the answer sits on a kink of. In the smooth form that is any that counts; as
    /// written, one of the objective.
    pub(super) fn kink(
        &self,
        source: &mut dyn Source,
        form: Form,
    ) -> Result<Option<String>, Error> {
        let n = self.sizes.len();
        let mut random = SplitMix64(0);
        let reaches = self.reaches(&self.units(&self.curvatures()), self.objective_terms);
        let step = |(j, reach): (usize, f64)| {
            let length = (BESIDE * reach).max(CHANGED * BESIDE * self.sizes[j]);
            f64::from(!self.holds[j].is_binding) * length * random.signed()
        };
        let steps: Vec<f64> = reaches.into_iter().enumerate().map(step).collect();
        let rows: Vec<bool> = self.holds[n..]
            .iter()
            .map(|hold| hold.is_binding && form == Form::Epigraph)
            .collect();
        source.find_kink(form, &rows, &self.point.x, &steps)
    }

    /// By variable: the change whose curvature is worth `worth`, or its size if that is less.
    pub(super) fn reaches(&self, units: &[f64], worth: f64) -> Vec<f64> {
        let reach = |(unit, &size): (&f64, &f64)| {
            if worth > 0.0 {
                size.min(unit * worth.sqrt())
            } else {
                size
            }
        };
        units.iter().zip(&self.sizes).map(reach).collect()
    }

    /// The gradient of the Lagrangian.
    pub(super) fn lagrangian_gradient(&self) -> Vec<f64> {
        let mut gradient = self.point.gradient.clone();
        self.shape
            .jacobian
            .add_transposed(&self.point.jacobian, &self.multipliers, &mut gradient);
        gradient
    }

    pub(super) fn row_size(&self, row: usize) -> f64 {
        self.shape
            .jacobian
            .magnitude(row, &self.point.jacobian, &self.sizes)
    }

    /// Takes the Hessian for the present multipliers, and sorts out what binds.
    fn look(&mut self, source: &mut dyn Source) -> Result<(), Error> {
        let Self { shape, point, .. } = self;
        source.problem(Form::Epigraph)?.hessian(
            &point.x,
            1.0,
            &self.multipliers,
            &mut self.hessian,
        )?;
        let magnitudes = |values: &[f64]| {
            values
                .iter()
                .map(|value| if value.is_finite() { value.abs() } else { 0.0 })
                .collect::<Vec<f64>>()
        };
        self.forces = magnitudes(&point.gradient);
        shape.jacobian.add_transposed(
            &magnitudes(&point.jacobian),
            &magnitudes(&self.multipliers),
            &mut self.forces,
        );
        self.pattern.add_symmetric(
            &magnitudes(&self.hessian),
            1.0,
            &self.sizes,
            &mut self.forces,
        );

        let Self { shape, point, .. } = &*self;
        let share = |force: f64, i: usize| force.abs() / self.forces[i].max(f64::MIN_POSITIVE);
        let of_bound = |(i, component): (usize, f64)| {
            Hold::new(
                point.x[i],
                [shape.lower[i], shape.upper[i]],
                self.sizes[i],
                share(component, i),
            )
        };
        let of_row = |(row, multiplier): (usize, &f64)| {
            let shares = shape
                .jacobian
                .terms(row, &point.jacobian)
                .map(|(i, component)| share(multiplier * component, i));
            let limits = [shape.row_lower[row], shape.row_upper[row]];
            Hold::new(
                point.rows[row],
                limits,
                self.row_size(row),
                shares.fold(0.0, f64::max),
            )
        };
        let bounds = self
            .lagrangian_gradient()
            .into_iter()
            .enumerate()
            .map(of_bound);
        self.holds = bounds
            .chain(self.multipliers.iter().enumerate().map(of_row))
            .collect();

        // What is undefined by a variable that cannot move does not matter.
        for ((row, column), entry) in self.pattern.entries().zip(&mut self.hessian) {
            if !entry.is_finite() && (self.holds[row].is_binding || self.holds[column].is_binding) {
                *entry = 0.0;
            }
        }
        if is_finite(&self.hessian) && is_finite(&self.point.jacobian) {
            return Ok(());
        }
        Err(Error::new(
            crate::ErrorKind::Evaluation,
            "a derivative is undefined at the solution, as it is on a kink",
        ))
    }

    /// Changes the multipliers of the binding rows to those that best cancel the gradient.
    fn balance(&mut self) -> Result<(), Error> {
        let n = self.sizes.len();
        let (jacobian, factors) = self.scaled_rows(&self.sizes);
        let mut kkt = Kkt::new(Arc::new(Pattern::empty(n)), self.shape.jacobian.clone())?;
        kkt.factor(Blocks {
            hessian: &[],
            jacobian: &jacobian,
            diagonal: &self.diagonal(1.0, DELTA_C),
        });
        let mut change: Vec<f64> = self
            .lagrangian_gradient()
            .iter()
            .zip(&self.sizes)
            .map(|(component, size)| -component * size)
            .collect();
        change.resize(self.holds.len(), 0.0);
        kkt.solve(&mut change);
        let changes: Vec<f64> = change[n..]
            .iter()
            .zip(factors)
            .map(|(change, factor)| change * factor)
            .collect();
        add_multiple(&mut self.multipliers, 1.0, &changes);
        Ok(())
    }

    /// The diagonal that takes held variables and slack rows out of a Newton system.
    pub(super) fn diagonal(&self, of_variable: f64, of_row: f64) -> Vec<f64> {
        let entry =
            |(index, hold): (usize, &Hold)| match (index < self.sizes.len(), hold.is_binding) {
                (true, false) => of_variable,
                (false, true) => of_row,
                _ => f64::INFINITY,
            };
        self.holds.iter().enumerate().map(entry).collect()
    }

    /// By variable: about the change whose curvature is worth 1, as a power of two. One with no curvature
    /// takes its unit from those that binding rows tie it to, or else the share of its size that is typical.
    pub(super) fn units(&self, curvatures: &[f64]) -> Vec<f64> {
        let own =
            |curvature: &f64| Some(curvature.abs().sqrt().recip()).filter(|unit| unit.is_normal());
        let mut units: Vec<Option<f64>> = curvatures.iter().map(own).collect();
        for _ in 0..FURTHEST_PASSED {
            units = self.passed_on(&units);
        }
        let mut shares: Vec<f64> = units
            .iter()
            .zip(&self.sizes)
            .filter_map(|(unit, size)| Some((*unit)? / size))
            .collect();
        shares.sort_by(f64::total_cmp);
        let typical = shares.get(shares.len() / 2).copied().unwrap_or(1.0);
        let unit = |(unit, size): (Option<f64>, &f64)| {
            unit.unwrap_or(typical * size).log2().round().exp2()
        };
        units.into_iter().zip(&self.sizes).map(unit).collect()
    }

    /// A variable without a unit gets the change that moves a row as far as the others in it do.
    fn passed_on(&self, units: &[Option<f64>]) -> Vec<Option<f64>> {
        let mut passed = units.to_vec();
        for row in (0..self.shape.rows()).filter(|row| self.holds[units.len() + row].is_binding) {
            let terms = || {
                self.shape
                    .jacobian
                    .terms(row, &self.point.jacobian)
                    .filter(|&(j, _)| !self.holds[j].is_binding)
            };
            let moves = terms()
                .filter_map(|(j, entry)| Some(entry.abs() * units[j]?))
                .fold(0.0, f64::max);
            for (j, entry) in terms().filter(|&(j, _)| units[j].is_none()) {
                let unit = Some(moves / entry.abs()).filter(|unit| unit.is_normal());
                passed[j] = passed[j].into_iter().chain(unit).reduce(f64::min);
            }
        }
        passed
    }

    /// The Hessian's diagonal, or for a variable with none, its strongest coupling.
    pub(super) fn curvatures(&self) -> Vec<f64> {
        let mut couplings = vec![0.0_f64; self.sizes.len()];
        for ((row, column), entry) in self.pattern.entries().zip(&self.hessian) {
            let ratio = self.sizes[column] / self.sizes[row];
            couplings[row] = couplings[row].max(entry.abs() * ratio);
            couplings[column] = couplings[column].max(entry.abs() / ratio);
        }
        let of = |(i, coupling): (usize, f64)| {
            Some(self.pattern.diagonal(i, &self.hessian))
                .filter(|own| *own != 0.0)
                .unwrap_or(coupling)
        };
        couplings.into_iter().enumerate().map(of).collect()
    }

    pub(super) fn scaled_hessian(&self, units: &[f64]) -> Vec<f64> {
        let entries = self.pattern.entries().zip(&self.hessian);
        entries
            .map(|((row, column), entry)| entry * units[row] * units[column])
            .collect()
    }

    /// The Jacobian by the free variables in these units, with each row's largest entry made 1, and
    /// the rows' factors.
    pub(super) fn scaled_rows(&self, units: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let pattern = &self.shape.jacobian;
        let entry = |(&i, component): (&u32, &f64)| {
            if self.holds[i as usize].is_binding {
                0.0
            } else {
                component * units[i as usize]
            }
        };
        let mut jacobian: Vec<f64> = pattern
            .indices
            .iter()
            .zip(&self.point.jacobian)
            .map(entry)
            .collect();
        let normalise = |row: usize| {
            let entries = &mut jacobian[pattern.range(row)];
            let factor = Some(crate::linalg::vector::largest(entries).recip())
                .filter(|factor| factor.is_finite())
                .unwrap_or(1.0);
            crate::linalg::vector::scale(entries, factor);
            factor
        };
        let factors = (0..pattern.rows()).map(normalise).collect();
        (jacobian, factors)
    }

    fn check_data(&self, source: &mut dyn Source, record: &Record) -> Result<(), Error> {
        // A black box may give other values each time.
        if source.terms().is_none() {
            return Ok(());
        }
        let Self { shape, point, .. } = self;
        let mut terms = point.rows.clone();
        let of_objective = source
            .problem(Form::Epigraph)?
            .terms(&point.x, &mut terms)
            .unwrap_or_default();
        let is_same =
            |now: f64, then: f64, size: f64| (now - then).abs() <= CHANGED * size.max(then.abs());
        let is_kept = |(row, &then): (usize, &f64)| {
            let slack = (point.rows[row] - shape.row_lower[row])
                .min(shape.row_upper[row] - point.rows[row]);
            let size = terms[row] + self.row_size(row) + point.rows[row].abs();
            // A slack within the row's allowance was stored as zero.
            is_same(slack.min(f64::MAX), then, size)
                || then == 0.0 && (0.0..=FURTHEST * size).contains(&slack)
        };
        let rounding = self
            .forces
            .iter()
            .zip(&self.sizes)
            .map(|(force, size)| CHANGED * force * size)
            .sum::<f64>();
        let has_objective = is_same(
            self.layout.sense() * point.f,
            record.objective,
            of_objective + rounding,
        );
        if has_objective
            && shape.contains(&point.x)
            && record.slacks.iter().enumerate().all(is_kept)
        {
            return Ok(());
        }
        Err(Error::invalid(
            "the solution is of a model with other data; solve again with the present ones",
        ))
    }

    /// The name of a bound or a row, by its place among the holds.
    pub(super) fn name(&self, index: usize) -> String {
        match index.checked_sub(self.sizes.len()) {
            None if index < self.layout.variable_count() => {
                format!("the bound of `{}`", self.layout.variable_name(index))
            }
            Some(row) if row < self.layout.row_count() => {
                format!("`{}`", self.layout.row_name(row))
            }
            _ => "an `abs`, `max` or `min`".into(),
        }
    }
}
