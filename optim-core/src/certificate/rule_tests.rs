//! Each test of the rule, given a witness that only that test can refuse. The searches seldom
//! produce one, so whole solves do not show that these tests can fail.

use super::Subject;
use super::kkt_point::KktPoint;
use super::rule::*;
use crate::class::{Class, Mark};
use crate::linalg::Pattern;
use crate::problem::{Point, Problem, Scaling, Shape};
use crate::{Error, Run};
use std::rc::Rc;
use std::sync::Arc;

const INFINITY: f64 = f64::INFINITY;

/// Minimise `gradient · x + curvature · x² / 2`, with `x` as a row too.
#[derive(Clone, Copy)]
struct Line {
    gradient: f64,
    curvature: f64,
    bounds: [f64; 2],
    limits: [f64; 2],
    is_linear: bool,
}

const FREE: Line = Line {
    gradient: 0.0,
    curvature: 0.0,
    bounds: [-INFINITY, INFINITY],
    limits: [-INFINITY, INFINITY],
    is_linear: true,
};
/// Its minimum is at 1.
const BOWL: Line = Line {
    gradient: -1.0,
    curvature: 1.0,
    ..FREE
};
/// So is this one's, with a multiplier of 1.
const RAMP: Line = Line {
    gradient: -1.0,
    limits: [-INFINITY, 1.0],
    ..FREE
};

impl Problem for Line {
    fn shape(&self) -> Rc<Shape> {
        Rc::new(Shape {
            row_lower: vec![self.limits[0]],
            row_upper: vec![self.limits[1]],
            linear_rows: vec![self.is_linear],
            jacobian: Arc::new(Pattern::dense(1, 1)),
            ..Shape::boxed(vec![self.bounds[0]], vec![self.bounds[1]])
        })
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        rows[0] = x[0];
        Ok(x[0] * (self.gradient + 0.5 * self.curvature * x[0]))
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        gradient[0] = self.gradient + self.curvature * x[0];
        jacobian[0] = 1.0;
        Ok(())
    }
}

impl Line {
    fn at(mut self, x: f64, multiplier: f64) -> KktPoint {
        let subject = Subject {
            class: Class {
                objective: Mark::Nonlinear,
                structure: Mark::Absent,
                bounds: Mark::Absent,
                equalities: Mark::Absent,
                inequalities: Mark::Nonlinear,
                derivatives: Mark::Hessians,
                integers: Mark::Absent,
            },
            feasibility: 1e-6,
            most_factor_entries: 0,
            is_smoothed: false,
        };
        let hessian = vec![self.curvature];
        let mut point = Point::new(&self.shape(), &[x]);
        point.f = self.values(&[x], &mut point.rows).unwrap();
        let mut run = Run::bare(&mut self, Scaling::ones(1, 1));
        let mut at = KktPoint::new(&mut run, subject, point, vec![multiplier]).unwrap();
        at.set_hessian(&Pattern::diagonal_of(1), hessian);
        at
    }

    fn step(self, change: f64, multiplier: f64) -> Witness {
        Witness {
            primal: vec![change],
            curved: vec![self.curvature * change],
            multipliers: vec![multiplier],
        }
    }

    fn is_refuted_at(self, x: f64) -> bool {
        let at = self.at(x, 0.0);
        is_farkas_ray(&at.shape, &at.point, &at.tolerances.rounding, &[1.0])
    }
}

#[test]
fn a_bound_holds_exactly_and_a_row_to_its_tolerance() {
    let boxed = Line {
        bounds: [0.0, 1.0],
        ..FREE
    };
    assert!(boxed.at(1.0, 0.0).is_feasible());
    assert!(!boxed.at(1.0_f64.next_up(), 0.0).is_feasible());
    assert!(RAMP.at(1.0 + 9e-7, 0.0).is_feasible());
    assert!(!RAMP.at(1.0 + 2e-6, 0.0).is_feasible());
}

#[test]
fn only_a_row_on_its_limit_has_a_multiplier() {
    assert!(is_complementary(&RAMP.at(1.0, 1.0), &[1.0]));
    // So small a multiplier leaves no gap.
    assert!(!is_complementary(&RAMP.at(0.5, 1e-12), &[1e-12]));
}

#[test]
fn a_row_within_its_tolerance_may_still_leave_a_gap() {
    assert!(!is_complementary(&RAMP.at(1.0 - 1e-7, 1.0), &[1.0]));
}

#[test]
fn a_strict_minimum_lies_inside_the_probe_and_gains_nothing() {
    let passes = |miss: f64, probe: f64| {
        is_strict_minimum(&BOWL.at(1.0 - miss, 0.0), &BOWL.step(miss, 0.0), &[probe])
    };
    assert!(passes(1e-9, 1e-7));
    assert!(!passes(1e-9, 1e-10));
    assert!(!passes(1e-5, 1e-4));
}

#[test]
fn the_step_keeps_the_multipliers() {
    let at = RAMP.at(1.0, 1.0);
    assert!(keeps_active_set(&at, &RAMP.step(0.0, 1.0), |_| true));
    assert!(!keeps_active_set(&at, &RAMP.step(0.0, 1.1), |_| true));
}

#[test]
fn a_held_variable_is_pressed_on_its_bound() {
    let passes = |gradient: f64| {
        let line = Line {
            gradient,
            bounds: [0.0, 1.0],
            ..FREE
        };
        keeps_active_set(&line.at(0.0, 0.0), &line.step(0.0, 0.0), |_| false)
    };
    assert!(passes(1.0));
    assert!(!passes(-1.0));
}

#[test]
fn a_stationary_point_has_no_gradient_and_nothing_to_gain() {
    assert!(is_stationary(
        &BOWL.at(1.0 - 1e-9, 0.0),
        &BOWL.step(1e-9, 0.0)
    ));
    assert!(!is_stationary(
        &BOWL.at(1.0 - 1e-9, 0.0),
        &BOWL.step(0.0, 0.0)
    ));
    assert!(!is_stationary(
        &BOWL.at(1.0 - 1e-4, 0.0),
        &BOWL.step(1e-4, 0.0)
    ));
}

#[test]
fn a_long_step_is_no_witness() {
    // Nothing is gained along it, but the point is not where it ends.
    assert!(is_stationary(&FREE.at(1.0, 0.0), &FREE.step(1e-4, 0.0)));
    assert!(!is_stationary(&FREE.at(1.0, 0.0), &FREE.step(0.5, 0.0)));
}

#[test]
fn values_lost_in_a_row_s_rounding_have_no_digits() {
    let curved = Line {
        is_linear: false,
        ..RAMP
    };
    assert!(has_digits(&curved.at(1.0, 1.0)));
    assert!(!has_digits(&curved.at(1.0, 1e14)));
}

#[test]
fn a_ray_proves_only_a_clear_conflict_of_linear_rows() {
    let conflict = Line {
        bounds: [2.0, 3.0],
        ..RAMP
    };
    assert!(conflict.is_refuted_at(2.5));
    assert!(
        !Line {
            is_linear: false,
            ..conflict
        }
        .is_refuted_at(2.5)
    );
    assert!(
        !Line {
            bounds: [0.0, 3.0],
            ..RAMP
        }
        .is_refuted_at(2.5)
    );
    let by_rounding = Line {
        bounds: [1.0_f64.next_up(), 3.0],
        ..RAMP
    };
    assert!(!by_rounding.is_refuted_at(by_rounding.bounds[0]));
}

#[test]
fn a_row_past_its_limit_is_not_left_out() {
    let passes = |x: f64| keeps_active_set(&RAMP.at(x, 0.0), &RAMP.step(0.0, 0.0), |_| true);
    assert!(passes(1.0));
    assert!(!passes(1.0 + 1e-7));
}

#[test]
fn multipliers_that_swallow_the_gradient_in_rounding_tell_nothing() {
    let at = RAMP.at(1.0, 1.0);
    assert!(are_telling(&at, &RAMP.step(0.0, 1.0)));
    assert!(!are_telling(&at, &RAMP.step(0.0, 1e12)));
}
