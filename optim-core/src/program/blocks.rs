//! One model built inside another.

use super::builder::Builder;
use super::functions::{Bound, Functions};
use crate::Error;
use crate::problem::{Axis, BlockStatement, Keys, Layout};
use std::any::Any;
use std::rc::Rc;

/// How far the model in hand has got among its own statements.
#[derive(Clone, Copy, Default)]
pub(super) struct Nesting {
    pub constraints: usize,
    blocks: usize,
    /// The latest `block` statement's position in the layout.
    open: usize,
}

/// A model of any type.
pub(crate) trait AnyBlock {
    /// Returns what the outer model can read of it.
    fn build<'b>(
        &'b self,
        builder: &mut Builder,
        functions: &mut Functions<'b>,
    ) -> Result<Rc<dyn Any>, Error>;
}

self_cell::self_cell! {
    /// A block with its calls to users' functions, which borrow its data.
    struct Held<'m> {
        owner: Box<dyn AnyBlock + 'm>,
        #[not_covariant]
        dependent: Functions,
    }
}

impl Builder {
    /// That of the variables and rows, and that of the `let`s if they are wanted.
    fn layouts(&mut self) -> impl Iterator<Item = &mut Layout> {
        let of_lets = self.lets.as_mut().map(|lets| &mut lets.layout);
        std::iter::once(&mut self.layout).chain(of_lets)
    }

    /// Begins a `block` statement.
    pub fn open_blocks(&mut self) {
        self.nesting.open = self.layout.blocks.len();
        self.nesting.blocks += 1;
        self.sites.blocks.resize_with(
            self.nesting.blocks.max(self.sites.blocks.len()),
            Default::default,
        );
        for layout in self.layouts() {
            layout.blocks.push(BlockStatement {
                axes: Vec::new(),
                keys: None,
                places: Vec::new(),
            });
        }
        self.note_place();
    }

    /// Says what the members of the present `block` statement go by, if it is a family.
    pub(crate) fn name_blocks(&mut self, axes: &[Axis], keys: Option<&Keys>) {
        let open = self.nesting.open;
        for layout in self.layouts() {
            layout.blocks[open].axes = axes.to_vec();
            layout.blocks[open].keys = keys.cloned();
        }
    }

    fn note_place(&mut self) {
        let open = self.nesting.open;
        for layout in self.layouts() {
            let place = layout.end();
            layout.blocks[open].places.push(place);
        }
    }

    /// Builds one member. After an error the builder stays inside it, to say where that arose.
    pub(crate) fn add_block<'m>(
        &mut self,
        functions: &mut Functions<'m>,
        block: Box<dyn AnyBlock + 'm>,
    ) -> Result<Rc<dyn Any>, Error> {
        self.check_pending()?;
        self.store(crate::limits::ENTRIES_PER_BLOCK)?;
        let formulas = self.formulas;
        let nesting = std::mem::take(&mut self.nesting);
        let whereabouts = self.whereabouts.enter_block();
        let inner_sites = std::mem::take(&mut self.sites.blocks[nesting.blocks - 1]);
        let sites = std::mem::replace(&mut self.sites, inner_sites);

        let mut parts = None;
        let held = Held::try_new(block, |block| {
            let mut own = functions.following();
            parts = Some(block.build(self, &mut own)?);
            Ok::<_, Error>(own)
        })?;
        forward_calls(Rc::new(held), functions);

        let inner_sites = std::mem::replace(&mut self.sites, sites);
        self.sites.blocks[nesting.blocks - 1] = inner_sites;
        self.whereabouts.leave_block(whereabouts);
        self.nesting = nesting;
        self.begin(formulas);
        self.note_place();
        parts.ok_or_else(|| Error::invalid("the block was not built"))
    }
}

/// The block lives on only if it has calls.
fn forward_calls<'m>(held: Rc<Held<'m>>, functions: &mut Functions<'m>) {
    held.with_dependent(|_, own| {
        for (position, call) in own.calls().iter().enumerate() {
            let held = held.clone();
            functions.register(Bound {
                name: call.name,
                selection: call.selection.clone(),
                function: Box::new(move |invocation| {
                    held.with_dependent(|_, own| (own.calls()[position].function)(invocation))
                }),
            });
        }
    });
}
