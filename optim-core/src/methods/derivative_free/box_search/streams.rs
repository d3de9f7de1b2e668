//! Two endless series of searches, each begun afresh when the last one converges or falls behind.

use crate::Error;
use crate::linalg::vector::SplitMix64;
use crate::methods::derivative_free::cma::{Evolution, usual_population};
use crate::methods::derivative_free::cube::Cube;
use crate::methods::derivative_free::quadratic_search::Search;
use crate::run::{Sample, Values};
use crate::thresholds::plan::MOST_FOR_QUADRATICS;

/// A local search's first steps, as a share of the box's sides.
const RADIUS: f64 = 0.25;
/// In those shares, an evolution's spread from the best point and from a random one, and that below which it is
/// dropped if its progress could not close the gap to the best value.
const FIRST_SPREAD: f64 = 0.15;
const LATER_SPREAD: f64 = 0.2;
const SETTLED: f64 = 0.01;
/// The population doubles at most this often.
const MOST_DOUBLINGS: u32 = 6;

pub(super) struct Locals(Option<Search>);

impl Locals {
    pub fn suit(cube: &Cube) -> bool {
        cube.dimension() <= MOST_FOR_QUADRATICS
    }

    pub fn from_best(run: &mut Values<'_, '_>, cube: &Cube) -> Result<Self, Error> {
        let search =
            Self::suit(cube).then(|| Search::around(run, run.best.clone(), &cube.widths, RADIUS));
        search.transpose().map(Self)
    }

    pub fn is_descending(&self) -> bool {
        self.0.is_some()
    }

    /// Takes a step of the present search.
    pub fn descend(&mut self, run: &mut Values<'_, '_>) -> Result<(), Error> {
        if let Some(search) = &mut self.0 {
            let goes_on = search.advance(run)? && search.has_promise(run);
            self.0.take_if(|_| !goes_on);
        }
        Ok(())
    }

    pub fn advance(
        &mut self,
        run: &mut Values<'_, '_>,
        cube: &Cube,
        random: &mut SplitMix64,
    ) -> Result<(), Error> {
        if self.is_descending() {
            return self.descend(run);
        }
        let x = cube.random_point(random);
        let centre = Sample {
            value: run.value(&x)?,
            x,
        };
        if centre.value.is_finite() {
            self.0 = Some(Search::around(run, centre, &cube.widths, RADIUS)?);
        }
        Ok(())
    }
}

pub(super) struct Evolutions {
    present: Evolution,
    restarts: u32,
}

impl Evolutions {
    pub fn from_best(run: &Values<'_, '_>, cube: &Cube) -> Self {
        let population = usual_population(cube.dimension());
        Self {
            present: Evolution::new(cube, &run.best.x, FIRST_SPREAD, population).with_surrogate(),
            restarts: 0,
        }
    }

    pub fn is_first(&self) -> bool {
        self.restarts == 0
    }

    pub fn advance(
        &mut self,
        run: &mut Values<'_, '_>,
        cube: &Cube,
        random: &mut SplitMix64,
    ) -> Result<(), Error> {
        let present = &mut self.present;
        let goes_on = present.advance(run, cube, random)?;
        let has_promise =
            present.spread() > SETTLED || present.lowest - present.scatter() <= run.best.value;
        if !(goes_on && has_promise) {
            self.restarts += 1;
            let population =
                usual_population(cube.dimension()) << self.restarts.min(MOST_DOUBLINGS);
            *present = Evolution::new(cube, &cube.random_point(random), LATER_SPREAD, population)
                .with_surrogate();
        }
        Ok(())
    }
}
