//! Newton's step from the answer: how far the true solution is, and what it would gain.

use super::face::{Curvature, Face};
use super::probe::{Probe, Ray};
use super::site::Site;
use super::{Doubt, Next, Verdict};
use crate::linalg::vector::{add_multiple, dot, excess, is_finite};
use crate::{Error, Run};

/// How often the step is worked out again with the multipliers that it gave.
const MOST_ROUNDS: usize = 3;
/// Multipliers have settled once they change by this share.
const SETTLED: f64 = 1e-3;
/// The accuracy of the linear solve: with pivoting, where more costs little, and without.
const ACCURATE: f64 = 1e-12;
const ROUGH: f64 = 1e-4;
/// A violation's worth counts for this share in the gain, as it is already held to a tolerance of
/// its own.
const SHARE_OF_VIOLATION: f64 = 0.1;
/// A step of this share of a variable is long, however little it gains.
const LONG: f64 = 1e-2;
/// So is one that removes this share of the objective's terms.
const MUCH: f64 = 0.1;
/// A long step is not worth taking for less than this share of the gain that is allowed to be left.
const WORTHWHILE: f64 = 1e-2;
/// A step has gone as predicted if its gain is right to this share.
const AS_PREDICTED: f64 = 1e-3;
/// One that has not is still the last, if it gains less than this share of what may be left. Where
/// the curvature vanishes, more steps would only creep, so there any gain within that will do.
const TRIFLING: f64 = 1e-6;
/// A variable that the step leaves this share of its room from a bound is put on it.
const LANDED: f64 = 1e-4;
/// A variable this small beside its unit, which curvature keeps off its bound, is wanted to
/// `TRACE_DIGITS` of itself.
const TRACE: f64 = 1e-4;
const TRACE_DIGITS: f64 = 1e-4;

pub(super) struct Step {
    pub direction: Vec<f64>,
    /// Its largest component beside the variable's size, and that variable.
    length: f64,
    pub mover: usize,
    /// The Lagrangian's fall along it, as far as the variables' sizes, plus the worth of the
    /// violations.
    gain: f64,
    pub curvature: Curvature,
}

impl Step {
    /// The step, once the multipliers that it implies agree with those that it was worked out from.
    pub fn settled(
        run: &mut Run<'_>,
        site: &mut Site<'_>,
        face: &mut Face<'_>,
    ) -> Result<Result<Self, Doubt>, Error> {
        let pattern = face.kkt().hessian_pattern();
        for round in 1.. {
            let mut hessian = vec![0.0; pattern.len()];
            run.problem
                .hessian(&site.point.x, 1.0, &site.multipliers, &mut hessian)?;
            if !has_derivatives(site, pattern.entries(), &mut hessian) {
                return Ok(Err(Doubt::Undefined));
            }
            site.weigh(&pattern, &hessian);
            face.assemble(site, hessian);
            let Some(curvature) = face.factor() else {
                break;
            };
            let (step, multipliers) = Self::solve(site, face, curvature);
            if !is_finite(&step.direction) || !is_finite(&multipliers) {
                break;
            }
            // Only near a solution does the step say anything about the multipliers.
            let is_near = step.gain <= site.allowed_gain() || step.length <= LONG;
            if site.shape.rows() == 0 || !is_near {
                return Ok(Ok(step));
            }
            let earlier = (site.multipliers.clone(), site.slopes.clone());
            site.set_multipliers(multipliers.clone());
            if have_settled(site, face, &earlier, &multipliers) {
                return Ok(Ok(step));
            }
            if round == MOST_ROUNDS {
                site.set_multipliers(earlier.0);
                return Ok(Ok(Self {
                    gain: step.gain.max(first_order_gain(site)),
                    length: step.length.max(LONG),
                    ..step
                }));
            }
        }
        Ok(Err(Doubt::Singular))
    }

    /// Returns the step and the multipliers at its end.
    fn solve(site: &Site<'_>, face: &mut Face<'_>, curvature: Curvature) -> (Self, Vec<f64>) {
        let Site { shape, point, .. } = site;
        let n = point.x.len();
        // A row that is out of the system loses its multiplier.
        let mut multipliers = site.multipliers.clone();
        let mut forces = site.slopes.clone();
        for row in (0..shape.rows()).filter(|&row| !face.has_row(row) && site.row_size(row) > 0.0) {
            let is_weak = multipliers[row].abs() * site.row_size(row) <= site.weak_change();
            if is_weak {
                shape.jacobian.add_row(
                    row,
                    &point.jacobian,
                    -std::mem::take(&mut multipliers[row]),
                    &mut forces,
                );
            }
        }
        for (i, force) in forces.iter_mut().enumerate() {
            *force = if face.is_held(i) { 0.0 } else { -*force };
        }
        let to_limit = |row: usize| {
            if face.has_row(row) {
                site.limit(row, multipliers[row]) - point.rows[row]
            } else {
                0.0
            }
        };
        let mut direction = forces.clone();
        direction.extend((0..shape.rows()).map(to_limit));
        face.solve(
            &mut direction,
            if face.kkt().is_dense() {
                ACCURATE
            } else {
                ROUGH
            },
        );
        let changes = direction.split_off(n);

        let (length, mover) = site.length(&direction);
        let mut gain = dot(&forces, &direction).abs();
        let mut worth = 0.0;
        for (row, &price) in multipliers
            .iter()
            .enumerate()
            .filter(|(_, price)| **price != 0.0)
        {
            let miss = shape.excess(row, point.rows[row]);
            if miss == 0.0 && face.has_row(row) && !shape.is_equality(row) {
                gain += (price * shape.jacobian.row_dot(row, &point.jacobian, &direction)).abs();
            }
            worth += (price * miss).abs();
        }
        add_multiple(&mut multipliers, 1.0, &changes);
        let gain = gain / length.max(1.0) + SHARE_OF_VIOLATION * worth;
        (
            Self {
                direction,
                length,
                mover,
                gain,
                curvature,
            },
            multipliers,
        )
    }

    /// Why the answer is no solution, if the step shows it.
    pub fn objection(
        &self,
        run: &mut Run<'_>,
        site: &Site<'_>,
        face: &mut Face<'_>,
    ) -> Result<Option<Verdict>, Error> {
        let standard = site.standard;
        let mut probe = Probe::new(run, site, Some(face));
        let is_short = self.length <= standard.tolerance;
        let is_all_but_there =
            is_short && self.gain <= standard.tolerance * standard.objective_unit;
        let slope = Doubt::Slope(self.gain / site.wider_size());
        if self.gain > site.allowed_gain() && !is_all_but_there {
            return Ok(match probe.along_step(&self.direction)? {
                Some(better) => Some(Verdict::refuted(slope, better)),
                None if is_short
                    && self.gain
                        <= site
                            .value_noise
                            .max(standard.tolerance * site.point.f.abs()) =>
                {
                    None
                }
                None => Some(Verdict::doubted(slope)),
            });
        }

        // Beside a pole of the curvature, as that of x ln x at 0, the step is short though the way
        // down is long.
        if first_order_gain(site) > site.allowed_gain() / standard.tolerance.sqrt() {
            let downhill = |i: usize| {
                if site.room(i) > 0.0 {
                    -site.slopes[i] * site.sizes[i] * site.room(i).min(site.sizes[i])
                } else {
                    0.0
                }
            };
            let steepest: Vec<f64> = (0..site.sizes.len()).map(downhill).collect();
            if let Ray::Falls(better) = probe.along_ray(&steepest)? {
                return Ok(Some(Verdict::refuted(slope, better)));
            }
        }

        // A long step that gains little may lead towards a limit that is never reached.
        if let Some(fugitive) = site.fugitive(&self.direction)
            && self.gain > MUCH * site.margins.objective
        {
            return Ok(Some(Verdict::doubted(Doubt::Receding(fugitive))));
        }
        let is_long =
            self.length > LONG || (!is_short && self.gain > MUCH * site.margins.objective);
        if !is_long
            || site.shape.has_kinks
            || !self.has_real_slope(site)
            || self.is_obstructed(site)
        {
            return Ok(None);
        }
        let receding = Doubt::Receding(self.mover);
        Ok(match probe.along_ray(&self.direction)? {
            Ray::Falls(better) => Some(Verdict::refuted(slope, better)),
            Ray::Level => Some(Verdict::doubted(receding)),
            Ray::Rises(_) if self.length <= LONG => None,
            Ray::Rises(lowest) => Some(Verdict::Doubted {
                doubt: receding,
                lead: lowest.map(|point| point.x),
            }),
        })
    }

    /// Whether curvature sets the step's length, from a slope that is more than rounding.
    fn has_real_slope(&self, site: &Site<'_>) -> bool {
        let moving = self
            .direction
            .iter()
            .enumerate()
            .filter(|(_, change)| **change != 0.0);
        let noise: f64 = moving
            .map(|(i, change)| site.slope_noise(i) * change.abs())
            .sum();
        site.bends[self.mover] > 0.0 && self.gain * self.length.max(1.0) > noise
    }

    /// Whether a bound or an inequality lies across a step a few times as long.
    fn is_obstructed(&self, site: &Site<'_>) -> bool {
        let Site { shape, point, .. } = site;
        let crosses = |value: f64, change: f64, limits: [f64; 2], size: f64| {
            excess(value + 4.0 * change, limits[0], limits[1]).abs() > MUCH * self.length * size
        };
        let at_bound = |i: usize| {
            crosses(
                point.x[i],
                self.direction[i],
                [shape.lower[i], shape.upper[i]],
                site.sizes[i],
            )
        };
        let at_row = |row: usize| {
            let change = shape
                .jacobian
                .row_dot(row, &point.jacobian, &self.direction);
            crosses(
                point.rows[row],
                change,
                [shape.row_lower[row], shape.row_upper[row]],
                LONG * site.row_size(row),
            )
        };
        (0..point.x.len()).any(at_bound) || (0..shape.rows()).any(at_row)
    }

    /// Takes the step, if that does no harm.
    pub fn take(
        &self,
        run: &mut Run<'_>,
        site: &Site<'_>,
        face: &mut Face<'_>,
    ) -> Result<Option<Next>, Error> {
        let Site { shape, point, .. } = site;
        let is_adrift = self.length > LONG && self.gain <= WORTHWHILE * site.allowed_gain();
        let is_lost = self.length <= 16.0 * f64::EPSILON && !self.moves_a_trace(site);
        if (is_lost && site.is_feasible) || self.length > 1.0 || (is_adrift && site.is_feasible) {
            return Ok(None);
        }
        let mut direction = self.direction.clone();
        for (i, change) in direction.iter_mut().enumerate() {
            let room = shape.bound_ahead(i, *change) - point.x[i];
            if *change / room >= 1.0 - LANDED {
                *change = 2.0 * room;
            }
        }
        let mut probe = Probe::new(run, site, Some(face));
        let Some(there) = probe.newton_point(&self.direction, &direction)? else {
            return Ok(None);
        };

        let allowed = &site.margins.allowed;
        if !site.is_feasible {
            let is_closer =
                shape.overshoot(&there.rows, allowed) < shape.overshoot(&point.rows, allowed);
            return Ok(is_closer.then_some(Next {
                point: there,
                is_last: false,
            }));
        }
        let fall = probe.merit(point) - probe.merit(&there);
        if !probe.is_feasible(&there) || fall < -site.value_noise {
            return Ok(None);
        }
        let predicted = -dot(&point.gradient, &self.direction) - 0.5 * face.bend(&self.direction);
        let is_as_predicted =
            (point.f - there.f - predicted).abs() <= AS_PREDICTED * self.gain + site.value_noise;
        let share = if self.curvature == Curvature::Positive {
            TRIFLING
        } else {
            1.0
        };
        let is_done =
            self.length <= LONG && (self.gain <= share * site.allowed_gain() || is_as_predicted);
        Ok(Some(Next {
            point: there,
            is_last: is_done && !self.moves_a_trace(site),
        }))
    }

    /// Whether it changes the leading digits of a tiny variable that lies at a minimum of its own,
    /// not on its bound.
    fn moves_a_trace(&self, site: &Site<'_>) -> bool {
        self.direction.iter().enumerate().any(|(i, change)| {
            let value = site.point.x[i].abs();
            let size = site.sizes[i];
            let is_trace =
                value <= TRACE * size && (site.shape.lower[i] >= 0.0 || site.shape.upper[i] <= 0.0);
            let is_stiff =
                site.bends[i] * value * size >= MUCH * site.standard.objective_unit * TRACE.sqrt();
            is_trace && is_stiff && change.abs() > TRACE_DIGITS * value
        })
    }
}

/// What the slopes and the slacks would gain if nothing curved, with no variable moving by more
/// than its size.
pub(super) fn first_order_gain(site: &Site<'_>) -> f64 {
    let real_slope = |i: usize| (site.slopes[i].abs() - site.slope_noise(i)).max(0.0);
    let movable = (0..site.sizes.len()).filter(|&i| site.room(i) > 0.0);
    let of_variables: f64 = movable
        .map(|i| real_slope(i) * site.room(i).min(site.sizes[i]))
        .sum();
    let priced = site
        .multipliers
        .iter()
        .enumerate()
        .filter(|(_, price)| **price != 0.0);
    of_variables
        + priced
            .map(|(row, &price)| (price * (site.limit(row, price) - site.point.rows[row])).abs())
            .sum::<f64>()
}

/// Whether every derivative that matters is defined. Those by a variable on a bound that holds it
/// do not, and become zero.
fn has_derivatives(
    site: &Site<'_>,
    entries: impl Iterator<Item = (usize, usize)>,
    hessian: &mut [f64],
) -> bool {
    if is_finite(hessian) && is_finite(&site.slopes) {
        return true;
    }
    let is_held =
        |i: usize| site.shape.is_fixed(i) || (site.room(i) == 0.0 && site.slopes[i].abs() > 0.0);
    for ((row, column), entry) in entries.zip(hessian).filter(|(_, entry)| !entry.is_finite()) {
        let is_wall = row == column && *entry > 0.0 && site.is_on_bound(row);
        let is_outweighed = |i: usize| {
            is_held(i)
                && (!entry.is_nan() || site.slopes[i].is_infinite() || site.shape.is_fixed(i))
        };
        if !(is_wall || is_outweighed(row) || is_outweighed(column)) {
            return false;
        }
        *entry = 0.0;
    }
    site.slopes
        .iter()
        .enumerate()
        .all(|(i, slope)| slope.is_finite() || is_held(i))
}

/// Whether the new multipliers are close to the earlier ones, and no constraint that was held now
/// pulls the wrong way.
fn have_settled(
    site: &Site<'_>,
    face: &Face<'_>,
    (earlier, slopes): &(Vec<f64>, Vec<f64>),
    new: &[f64],
) -> bool {
    let negligible = site.weak_change().max(site.allowed_gain());
    let mut total = 0.0;
    let mut change = 0.0;
    for (row, (&before, &after)) in earlier.iter().zip(new).enumerate() {
        let size = site.row_size(row);
        if before * after < 0.0 && !site.shape.is_equality(row) && after.abs() * size > negligible {
            return false;
        }
        total += after.abs() * size;
        change += (after - before).abs() * size;
    }
    let is_released = |i: usize| {
        face.is_held(i)
            && !site.shape.is_fixed(i)
            && site.slopes[i] * slopes[i] < 0.0
            && site.slopes[i].abs() * site.sizes[i] > negligible
    };
    (change <= SETTLED * total + negligible || change.is_nan())
        && !(0..slopes.len()).any(is_released)
}
