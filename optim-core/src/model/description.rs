//! A model's statements and sizes, before it is solved.

use super::outline::Outline;
use crate::Error;
use crate::class::{Class, Mark};
use crate::problem::{Form, Instance, Layout, Place};
use crate::text::counted;
use std::fmt;

/// A statement that is longer than this is cut short, unless `{:#}` asks for all of it.
const LONGEST_LINE: usize = 160;
/// Sizes stand in one column, as far right as this.
const SIZE_COLUMN: usize = 64;

/// What a statement is, for generated code to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Param,
    Var,
    Let,
    Block,
    Objective,
    Constraint,
}

/// A statement's role, its text, and its LaTeX.
pub type Statement = (Role, &'static str, &'static str);

/// A model with its present data; made by [`Algebraic::describe`](crate::Algebraic::describe).
///
/// `Display` gives its class and its statements, each with its size.
///
/// See [the example](crate::Algebraic).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// How many variables it declares.
    pub variables: usize,
    /// How many rows its constraints have.
    pub constraints: usize,
    /// Of the Jacobian that a solver sees, with any rows that replace kinks and long sums.
    pub jacobian_nonzeros: usize,
    /// Of the lower triangle of that solver's Hessian.
    pub hessian_nonzeros: usize,
    /// In words, such as "quadratic objective, bounds, linear equalities".
    pub class: String,
    /// What keeps it from being proved convex.
    obstacle: Option<String>,
    layout: std::sync::Arc<Layout>,
    outline: &'static Outline,
}

impl Description {
    pub(super) fn new(
        Instance(mut source): Instance<'_>,
        class: Class,
        outline: &'static Outline,
    ) -> Result<Self, Error> {
        let layout = source.layout();
        let obstacle = crate::global::obstacle_to_convexity(&*source)?;
        let problem = source.problem(Form::Epigraph)?;
        Ok(Self {
            variables: layout.variable_count(),
            constraints: layout.row_count(),
            jacobian_nonzeros: problem.shape().jacobian.len(),
            hessian_nonzeros: problem.hessian_pattern()?.len(),
            class: in_words(class),
            obstacle,
            layout,
            outline,
        })
    }

    /// Whether the formulas, the data and the bounds prove it convex, so that any local optimum is
    /// global. If not, `Display` names the first statement that stands in the way.
    #[must_use]
    pub fn is_convex(&self) -> bool {
        self.obstacle.is_none()
    }

    /// The model as an `aligned` environment of amsmath, to stand in any displayed formula.
    #[must_use]
    pub fn to_latex(&self) -> String {
        let sense = if self.layout.maximize {
            "maximize"
        } else {
            "minimize"
        };
        let mut lines = Vec::new();
        for (role, heading) in [
            (Role::Objective, sense),
            (Role::Constraint, "subject to"),
            (Role::Let, "where"),
            (Role::Var, "over"),
            (Role::Block, "with"),
        ] {
            let own = self
                .outline
                .statements
                .iter()
                .filter(|statement| statement.0 == role);
            for (position, (_, _, latex)) in own.enumerate() {
                let heading = if position == 0 {
                    format!("\\text{{{heading}}} \\quad ")
                } else {
                    String::new()
                };
                lines.push(format!("{heading}& {latex}"));
            }
        }
        format!(
            "\\begin{{aligned}}\n{}\n\\end{{aligned}}",
            lines.join(" \\\\\n")
        )
    }
}

fn in_words(class: Class) -> String {
    let degree = |mark: Mark, noun: &str| match mark {
        Mark::Absent => None,
        Mark::Linear => Some(format!("linear {noun}")),
        Mark::Quadratic => Some(format!("quadratic {noun}")),
        _ => Some(format!("nonlinear {noun}")),
    };
    let objective = match class.structure {
        Mark::SumOfSquares => "sum of squares",
        Mark::LargestOf => "minimax objective",
        _ => "objective",
    };
    let parts = [
        degree(class.objective, objective).or(Some("no objective".into())),
        (class.integers != Mark::Absent).then(|| "integers".into()),
        (class.bounds != Mark::Absent).then(|| "bounds".into()),
        degree(class.equalities, "equalities"),
        degree(class.inequalities, "inequalities"),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.layout.summary())?;
        writeln!(f, "Class: {}", self.class)?;
        writeln!(
            f,
            "Nonzeros: {} in the Jacobian, {} in the Hessian",
            self.jacobian_nonzeros, self.hessian_nonzeros
        )?;
        match &self.obstacle {
            None => writeln!(f, "Convex: yes")?,
            Some(obstacle) => writeln!(f, "Convex: not proved, because of {obstacle}")?,
        }
        self.list(f, self.outline, Some(Place::default()), "")
    }
}

impl Description {
    /// Writes a model's statements. They have sizes if `place` says where they are in the layout.
    fn list(
        &self,
        f: &mut fmt::Formatter<'_>,
        outline: &Outline,
        mut place: Option<Place>,
        margin: &str,
    ) -> fmt::Result {
        let mut blocks = outline.blocks.iter();
        let mut has_heading = false;
        for &(role, text, _) in outline.statements {
            if role == Role::Constraint && !std::mem::replace(&mut has_heading, true) {
                write!(f, "\n{margin}subject to")?;
            }
            let indent = if role == Role::Constraint { "    " } else { "" };
            let line = match text
                .char_indices()
                .nth(LONGEST_LINE)
                .filter(|_| !f.alternate())
            {
                Some((end, _)) => format!("{margin}{indent}{} ...;", &text[..end]),
                None => format!("{margin}{indent}{text};"),
            };
            match place.as_mut().and_then(|place| self.size(role, place)) {
                Some(size) => write!(f, "\n{line:SIZE_COLUMN$} // {size}")?,
                None => write!(f, "\n{line}")?,
            }
            if role == Role::Block
                && let Some((_, inner)) = blocks.next()
            {
                self.list(f, inner, None, &format!("{margin}  | "))?;
            }
        }
        Ok(())
    }

    /// The size of the statement at `place`, which moves past it.
    fn size(&self, role: Role, place: &mut Place) -> Option<String> {
        let layout = &self.layout;
        let before = layout.sizes_before(*place);
        let mut members = 0;
        match role {
            Role::Var => place.variables += 1,
            Role::Constraint => place.constraints += 1,
            Role::Block => {
                let places = &layout.blocks.get(place.blocks)?.places;
                members = places.len() - 1;
                *place = places[members];
            }
            _ => return None,
        }
        let after = layout.sizes_before(*place);
        let variables = counted(after[0] - before[0], "variable");
        let rows = counted(after[1] - before[1], "row");
        Some(match role {
            Role::Var => variables,
            Role::Constraint => rows,
            _ => format!("{}, with {variables} and {rows}", counted(members, "block")),
        })
    }
}
