//! The statement and indices that the build has reached, for messages and for the names of rows.

use crate::Error;
use crate::limits::MAX_STEPS;
use std::fmt::Write;

/// The most bindings of one generator that a name shows.
const MOST_LABELS: usize = 6;

/// One pass of one generator.
#[derive(Clone, Copy, Default)]
struct Frame {
    names: &'static [&'static str],
    /// The bindings' values, where they are whole numbers.
    labels: [Option<i64>; MOST_LABELS],
    passes: i64,
    /// How many passes this loop and those around it are known to make.
    planned: u64,
}

impl Frame {
    /// The whole-number bindings, or if there are none the position in the iteration.
    fn indices(&self) -> impl Iterator<Item = (&'static str, i64)> {
        let labelled = self
            .names
            .iter()
            .zip(self.labels)
            .filter_map(|(name, label)| Some((*name, label?)));
        let position = labelled
            .clone()
            .next()
            .is_none()
            .then_some(("position", self.passes - 1));
        labelled.chain(position)
    }
}

#[derive(Default)]
pub(super) struct Whereabouts {
    /// Empty for the objective and for an unnamed constraint.
    name: &'static str,
    /// The constraint's number, counted from 1.
    constraint: Option<usize>,
    /// How many frames index the statement itself; the rest belong to sums inside it.
    own_frames: usize,
    frames: Vec<Frame>,
    steps: u64,
}

impl Whereabouts {
    pub fn statement(&mut self, name: &'static str, constraint: Option<usize>, own_frames: usize) {
        self.name = name;
        self.constraint = constraint;
        self.own_frames = own_frames;
        self.frames.clear();
    }

    pub fn enter(&mut self, least_passes: usize) -> Result<(), Error> {
        let planned = self
            .frames
            .last()
            .map_or(1, |frame| frame.planned.max(1))
            .saturating_mul(least_passes as u64);
        // A triangular loop starts at twice its average length.
        if planned > 2 * MAX_STEPS || self.steps > MAX_STEPS {
            return Err(too_many_steps());
        }
        self.frames.push(Frame {
            planned,
            ..Frame::default()
        });
        Ok(())
    }

    #[inline]
    pub fn step(
        &mut self,
        depth: usize,
        names: &'static [&'static str],
        labels: &[Option<i64>],
    ) -> bool {
        if self.frames.len() != depth + 1 {
            self.frames.resize(depth + 1, Frame::default());
        }
        let frame = &mut self.frames[depth];
        frame.names = names;
        frame.passes += 1;
        for (kept, label) in frame.labels.iter_mut().zip(labels) {
            *kept = *label;
        }
        self.steps += 1;
        self.steps <= MAX_STEPS
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        self.frames.truncate(depth);
    }

    pub fn own_indices(&self) -> impl Iterator<Item = i64> {
        self.frames
            .iter()
            .take(self.own_frames)
            .filter(|frame| frame.passes > 0)
            .flat_map(Frame::indices)
            .map(|(_, index)| index)
    }

    /// Such as "`rise[3]` at j = 2".
    pub fn describe(&self) -> String {
        let indices: Vec<i64> = self.own_indices().collect();
        let mut text = match (self.name, self.constraint) {
            ("", None) => "the objective".into(),
            (name, number) => format!(
                "`{}`",
                crate::problem::row_name(name, number.unwrap_or(0), &indices)
            ),
        };
        let inner = self
            .frames
            .iter()
            .skip(self.own_frames)
            .filter(|frame| frame.passes > 0)
            .flat_map(Frame::indices);
        for (position, (name, index)) in inner.enumerate() {
            let _ = write!(
                text,
                "{} {name} = {index}",
                if position == 0 { " at" } else { "," }
            );
        }
        text
    }
}

pub(super) fn too_many_steps() -> Error {
    Error::too_large(format!("its generators make more than {MAX_STEPS} passes"))
}
