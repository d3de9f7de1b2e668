//! The statement and indices that the build has reached, for messages and for the names of rows.

use crate::Error;
use crate::limits::MAX_STEPS;
use crate::problem::{indexed, join_key, row_name, write_label};
use std::borrow::Cow;
use std::fmt::{Debug, Write};

/// The most bindings of one generator that a name shows.
const MOST_LABELS: usize = 6;

/// The limits are checked after this many passes.
const BETWEEN_CHECKS: u64 = 1 << 14;

/// What a generator's binding adds to a name.
#[derive(Clone, Copy)]
pub enum Label<'a> {
    Nothing,
    Integer(i64),
    Key(&'a dyn Debug),
}

#[derive(Clone, Copy, Default)]
enum Kept {
    #[default]
    Nothing,
    Integer(i64),
    /// In [`Whereabouts::texts`].
    Text,
}

/// One pass of one generator.
#[derive(Clone, Copy, Default)]
struct Frame {
    names: &'static [&'static str],
    labels: [Kept; MOST_LABELS],
    passes: i64,
    /// How many passes this loop and those around it are known to make.
    planned: u64,
}

impl Frame {
    /// The whole-number bindings, or if there are none the position in the iteration.
    fn indices(&self) -> impl Iterator<Item = i64> {
        let integers = self.labels.into_iter().filter_map(|label| match label {
            Kept::Integer(value) => Some(value),
            _ => None,
        });
        let position = integers.clone().next().is_none().then_some(self.passes - 1);
        integers.chain(position)
    }
}

#[derive(Default)]
pub(super) struct Whereabouts {
    /// The block that is being built, such as `plant.tank[1]`. Empty outside any.
    block: String,
    /// By frame and binding: the text of a key that is no integer.
    texts: Vec<String>,
    /// Whether one of the statement's own bindings is such a key.
    has_keys: bool,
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
    /// Goes into the present member of a `block` statement, and returns the place to come back to.
    pub fn enter_block(&mut self) -> Self {
        let inner = Self {
            block: self
                .full_name(indexed(self.name, &self.own_key(None)))
                .into(),
            steps: self.steps,
            ..Self::default()
        };
        std::mem::replace(self, inner)
    }

    pub fn leave_block(&mut self, outer: Self) {
        *self = Self {
            steps: self.steps,
            ..outer
        };
    }

    pub fn is_in_block(&self) -> bool {
        !self.block.is_empty()
    }

    /// A name as the outermost model would write it.
    pub fn full_name(&self, name: impl Into<Cow<'static, str>>) -> Cow<'static, str> {
        match self.is_in_block() {
            true => [&self.block, ".", &name.into()].concat().into(),
            false => name.into(),
        }
    }

    pub fn statement(&mut self, name: &'static str, constraint: Option<usize>, own_frames: usize) {
        self.name = name;
        self.constraint = constraint;
        self.own_frames = own_frames;
        self.frames.clear();
        self.has_keys = false;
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

    /// Returns false when the limits are due to be checked.
    #[inline(always)]
    pub fn step(
        &mut self,
        depth: usize,
        names: &'static [&'static str],
        labels: &[Label<'_>],
    ) -> bool {
        if self.frames.len() != depth + 1 {
            self.reach(depth);
        }
        let frame = &mut self.frames[depth];
        frame.names = names;
        frame.passes += 1;
        for (slot, (kept, label)) in frame.labels.iter_mut().zip(labels).enumerate() {
            *kept = match *label {
                Label::Nothing => Kept::Nothing,
                Label::Integer(value) => Kept::Integer(value),
                Label::Key(key) => {
                    keep_text(&mut self.texts, depth * MOST_LABELS + slot, key);
                    self.has_keys |= depth < self.own_frames;
                    Kept::Text
                }
            };
        }
        self.steps += 1;
        !self.steps.is_multiple_of(BETWEEN_CHECKS)
    }

    /// Fails once the build has gone on too long.
    pub fn check_length(&self) -> Result<(), Error> {
        if self.steps > MAX_STEPS {
            Err(too_many_steps())
        } else {
            crate::deadline::check()
        }
    }

    #[cold]
    fn reach(&mut self, depth: usize) {
        self.frames.resize(depth + 1, Frame::default());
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
    }

    /// The name and the text of each binding of the frames at these depths. A frame with none gives
    /// its position.
    fn bindings(&self, depths: std::ops::Range<usize>) -> Vec<(&'static str, String)> {
        let mut all = Vec::new();
        for (depth, frame) in self
            .frames
            .iter()
            .enumerate()
            .filter(|(depth, frame)| depths.contains(depth) && frame.passes > 0)
        {
            let before = all.len();
            for (slot, (name, label)) in frame.names.iter().zip(frame.labels).enumerate() {
                match label {
                    Kept::Nothing => {}
                    Kept::Integer(value) => all.push((*name, value.to_string())),
                    Kept::Text => all.push((*name, self.texts[depth * MOST_LABELS + slot].clone())),
                }
            }
            if all.len() == before {
                all.push(("position", (frame.passes - 1).to_string()));
            }
        }
        all
    }

    fn own_key(&self, element: Option<usize>) -> String {
        let own = self
            .bindings(0..self.own_frames)
            .into_iter()
            .map(|(_, text)| text);
        let parts: Vec<String> = own
            .chain(element.map(|element| element.to_string()))
            .collect();
        join_key(&parts)
    }

    /// The key of the present row, if its indices do not say it all.
    #[inline]
    pub fn row_key(&self, element: Option<usize>) -> Option<String> {
        self.has_keys.then(|| self.own_key(element))
    }

    /// Such as "`rise[3]` at j = 2".
    pub fn describe(&self) -> String {
        let mut text = match (self.name, self.constraint) {
            ("", None) if self.is_in_block() => format!("the objective of `{}`", self.block),
            ("", None) => "the objective".into(),
            (name, number) => format!(
                "`{}`",
                self.full_name(row_name(name, number.unwrap_or(0), &self.own_key(None)))
            ),
        };
        let inner = self.bindings(self.own_frames..usize::MAX);
        for (position, (name, index)) in inner.into_iter().enumerate() {
            let _ = write!(
                text,
                "{} {name} = {index}",
                if position == 0 { " at" } else { "," }
            );
        }
        text
    }
}

fn too_many_steps() -> Error {
    Error::too_large(format!("its generators make more than {MAX_STEPS} passes"))
}

fn keep_text(texts: &mut Vec<String>, place: usize, key: &dyn Debug) {
    if texts.len() <= place {
        texts.resize(place + 1, String::new());
    }
    texts[place].clear();
    write_label(&mut texts[place], key);
}
