//! The structs of a model: its typed results, and the parts that an outer model can read.

use super::blocks;
use super::build::open_constraints;
use super::formula::temporary;
use crate::ast::{Block, Constraint, Domain, Model, Statement, local, spelling};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::Ident;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Vars,
    Duals,
    Lets,
    Parts,
}

/// One generated struct.
struct Record<'a> {
    model: &'a Model,
    owner: &'a Ident,
    role: Role,
    names: Vec<Ident>,
    types: Vec<TokenStream>,
    /// The code that gives each field.
    values: Vec<TokenStream>,
    /// If the blocks are generic: a type parameter for each one's struct, and its argument.
    parameters: Vec<Ident>,
    arguments: Vec<TokenStream>,
}

/// The structs, the items of the `Model` and the `Algebraic` impls that name and read them, and the value
/// that `build` returns.
pub struct Results {
    pub definitions: TokenStream,
    pub of_model: TokenStream,
    pub of_algebraic: TokenStream,
    pub parts: TokenStream,
}

pub fn results(library: &TokenStream, model: &Model, owner: &Ident) -> Results {
    let [vars, duals, lets, parts] = [Role::Vars, Role::Duals, Role::Lets, Role::Parts]
        .map(|role| Record::new(model, owner, role));
    let inner = [&lets, &parts].map(Record::definition);
    // A module keeps these names from hiding a type of the user's. It cannot see a block's type.
    let (inner, module) = match model.blocks().next() {
        None => (
            quote!(mod __optim_lets { use #library::__private as __optim; #(#inner)* }),
            quote!(__optim_lets::),
        ),
        Some(_) => (quote!(#(#inner)*), quote!()),
    };
    let definitions = [&vars, &duals].map(Record::definition);
    let readers = [&vars, &duals].map(|record| record.reader(&quote!()));
    let lets_reader = lets.reader(&module);
    let Record {
        names,
        values,
        arguments,
        ..
    } = &parts;
    let parts_name = parts.name();
    Results {
        definitions: quote!(#(#definitions)* #inner),
        of_model: quote!(#(#readers)*),
        of_algebraic: quote!(#lets_reader type Parts = #module #parts_name<#(#arguments),*>;),
        parts: quote!(#module #parts_name { #(#names: #values),* }),
    }
}

impl Role {
    fn word(self) -> &'static str {
        match self {
            Self::Vars => "Vars",
            Self::Duals => "Duals",
            Self::Lets => "Lets",
            Self::Parts => "Parts",
        }
    }

    fn of_trait(self) -> &'static str {
        match self {
            Self::Vars | Self::Duals => "Model",
            Self::Lets | Self::Parts => "Algebraic",
        }
    }

    fn reader(self) -> String {
        format!("read_{}", self.word().to_lowercase())
    }
}

impl<'a> Record<'a> {
    fn new(model: &'a Model, owner: &'a Ident, role: Role) -> Self {
        let mut record = Self {
            model,
            owner,
            role,
            names: Vec::new(),
            types: Vec::new(),
            values: Vec::new(),
            parameters: Vec::new(),
            arguments: Vec::new(),
        };
        // Only a named model can be a block.
        if role == Role::Parts && model.header.is_none() {
            return record;
        }
        let mut positions = 0..;
        for statement in &model.statements {
            record.add(statement, &mut positions);
        }
        record
    }

    /// `positions` counts the statements of the record's kind.
    fn add(&mut self, statement: &Statement, positions: &mut std::ops::RangeFrom<usize>) {
        let single = Domain::Ranges(Vec::new());
        match (statement, self.role) {
            (Statement::Block(block), _) => self.add_block(block),
            (Statement::Var(var), Role::Vars | Role::Parts) => {
                self.add_family(&var.name, (&var.domain, false), false, positions.next());
            }
            (Statement::Let(own), Role::Lets | Role::Parts) => {
                self.add_family(
                    &own.name,
                    (&own.domain, own.is_vector),
                    own.value.is_data(),
                    positions.next(),
                );
            }
            (Statement::Unpack(unpack), Role::Lets | Role::Parts) => {
                for name in unpack.names.iter().flatten() {
                    self.add_family(
                        name,
                        (&single, false),
                        unpack.value.is_data(),
                        positions.next(),
                    );
                }
            }
            (Statement::Constraint(row), Role::Duals) => {
                let position = positions.next();
                if let Some(name) = &row.name {
                    self.push(
                        name,
                        prices_type(self.model, self.owner, row),
                        read(position, name),
                    );
                }
            }
            (Statement::Objective(_), Role::Parts) if blocks::shows_objective(self.model) => {
                let value = temporary("__objective").into_token_stream();
                self.push(&format_ident!("objective"), quote!(__optim::Operand), value);
            }
            _ => {}
        }
    }

    fn push(&mut self, name: &Ident, ty: TokenStream, value: TokenStream) {
        self.names.push(name.clone());
        self.types.push(ty);
        self.values.push(value);
    }

    fn add_family(
        &mut self,
        name: &Ident,
        (domain, of_vectors): (&Domain, bool),
        is_data: bool,
        position: Option<usize>,
    ) {
        let number = quote!(::core::primitive::f64);
        let rank = domain.rank() + usize::from(of_vectors);
        if self.role == Role::Parts {
            let member = if is_data {
                number
            } else {
                quote!(__optim::Operand)
            };
            return self.push(
                name,
                table_type(domain, rank, member),
                local(name).into_token_stream(),
            );
        }
        let ty = match rank {
            0 => number,
            _ if domain.is_keyed() => quote!(__optim::Keyed),
            _ => quote!(__optim::Family<#rank>),
        };
        self.push(name, ty, read(position, name));
    }

    fn add_block(&mut self, block: &Block) {
        let Block { name, domain, .. } = block;
        let item = |name: &str| blocks::item(self.model, block, self.role.of_trait(), name);
        let mut member = item(self.role.word());
        let read_member = item(&self.role.reader());
        if self.model.has_generic_blocks() {
            let parameter = format_ident!("__Block{}", self.parameters.len());
            self.arguments
                .push(std::mem::replace(&mut member, parameter.to_token_stream()));
            self.parameters.push(parameter);
        }
        let reader = temporary("__reader");
        let (ty, value) = match (self.role, domain.rank()) {
            (Role::Parts, rank) => (
                table_type(domain, rank, quote!(::std::rc::Rc<#member>)),
                local(name).into_token_stream(),
            ),
            (_, 0) => (member, quote!(#reader.block(#read_member)?)),
            _ => (
                quote!(__optim::Blocks<#member>),
                quote!(#reader.blocks(#read_member)?),
            ),
        };
        self.push(name, ty, value);
    }

    fn name(&self) -> Ident {
        format_ident!("{}{}", self.owner, self.role.word())
    }

    fn definition(&self) -> TokenStream {
        let Self {
            names,
            types,
            parameters,
            ..
        } = self;
        let name = self.name();
        let ty = quote!(#name<#(#parameters),*>);
        let derive =
            quote!(#[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]);
        let [formatter, other, visit] = ["__formatter", "__other", "__visit"].map(temporary);
        match self.role {
            Role::Parts => quote!(pub struct #ty { #(pub #names: #types),* }),
            Role::Lets => quote! {
                #derive
                pub struct #ty { #(pub #names: #types,)* #[doc(hidden)] pub __all: __optim::Listing }
                impl<#(#parameters),*> ::core::fmt::Display for #ty {
                    fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                        ::core::fmt::Display::fmt(&self.__all, #formatter)
                    }
                }
            },
            Role::Vars | Role::Duals => quote! {
                #derive
                pub struct #ty { #(pub #names: #types),* }
                impl<#(#parameters: __optim::Fields),*> __optim::Fields for #ty {
                    #[inline]
                    fn __pair(&self, #other: &Self, #visit: &mut __optim::Visit<'_>) -> ::core::primitive::bool {
                        #(if !__optim::Fields::__pair(&self.#names, &#other.#names, #visit) { return false; })*
                        true
                    }
                }
            },
        }
    }

    fn reader(&self, module: &TokenStream) -> TokenStream {
        let Self {
            names,
            values,
            arguments,
            ..
        } = self;
        let name = self.name();
        let associated = format_ident!("{}", self.role.word());
        let method = format_ident!("{}", self.role.reader());
        let reader = temporary("__reader");
        let listing = (self.role == Role::Lets).then(|| quote!(__all: #reader.listing()));
        quote! {
            type #associated = #module #name<#(#arguments),*>;
            fn #method(#reader: &__optim::Reader<'_>) -> ::core::option::Option<Self::#associated> {
                ::core::option::Option::Some(#module #name { #(#names: #values,)* #listing })
            }
        }
    }
}

fn read(position: Option<usize>, name: &Ident) -> TokenStream {
    let reader = temporary("__reader");
    let spelt = spelling(name);
    quote!(#reader.read(#position, #spelt)?)
}

/// The type of a family while the model is built.
fn table_type(domain: &Domain, rank: usize, member: TokenStream) -> TokenStream {
    match rank {
        0 => member,
        _ if domain.is_keyed() => quote!(__optim::KeyedTable<#member>),
        _ => quote!(__optim::Table<#member, #rank>),
    }
}

fn prices_type(model: &Model, owner: &Ident, row: &Constraint) -> TokenStream {
    let open = open_constraints(model)
        .into_iter()
        .position(|name| row.name.as_ref() == Some(name));
    match open {
        Some(position) => {
            quote!(<__optim::Rows<{ __optim::is_vector(&#owner::__optim_build, #position) }> as __optim::Prices>::Field)
        }
        None if row.loops() > 0 || row.body.is_vector() => quote!(__optim::Family<1>),
        None => quote!(::core::primitive::f64),
    }
}
