//! Tests, and module expressions: their form, and flat lists of the names in them.

use super::ast::{Expr, Name};
use crate::diagnostic::Span;

/// The end of a scope that goes on to the end of the enclosing list.
const OPEN: usize = usize::MAX;

/// A test's name, the values of its parameters, its `assume`, and its `(n wise)`.
pub type Header = (Name, Vec<(Name, Vec<Expr>)>, Option<Expr>, Option<Span>);

#[derive(Debug)]
pub struct Test {
    pub name: Name,
    pub ranges: Vec<(Name, Vec<Expr>)>,
    pub assumption: Option<Expr>,
    pub wise: Option<Span>,
    pub main: Option<Name>,
    pub module: Module,
}

/// Only brackets nest, so that their limit bounds the depth.
#[derive(Debug, Default)]
pub struct Form {
    pub core: Core,
    /// The innermost is first.
    pub prefixes: Vec<Prefix>,
}

#[derive(Debug)]
pub enum Core {
    Named(Name),
    /// Machines, each with the interface that it stands for if that is not its own.
    Bindings(Vec<(Name, Option<Name>)>),
    List(Vec<Form>),
}

#[derive(Debug)]
pub enum Prefix {
    /// This and `Compose` take the rest of the enclosing list.
    Union,
    Compose,
    Assert(Vec<Name>),
    HideEvents(Vec<Name>),
    HideInterfaces(Vec<Name>),
    Rename(Name, Name),
    Main(Name),
}

impl Default for Core {
    fn default() -> Self {
        Core::List(Vec::new())
    }
}

impl Test {
    pub fn new((name, ranges, assumption, wise): Header, main: Option<Name>, module: Module) -> Box<Test> {
        Box::new(Test { name, ranges, assumption, wise, main, module })
    }
}

#[derive(Debug, Default)]
pub struct Module {
    pub form: Form,
    pub machines: Vec<Name>,
    /// The named modules that it includes.
    pub modules: Vec<Name>,
    /// Each asserted monitor, with the text of the part that it observes.
    pub monitors: Vec<(Name, Span)>,
    /// It ends in a `union` or `compose` without brackets, which takes the rest of the list too.
    pub is_open: bool,
}

impl Module {
    pub fn named(name: Name) -> Module {
        let form = Form { core: Core::Named(name.clone()), prefixes: Vec::new() };
        Module { form, modules: vec![name], ..Module::default() }
    }

    pub fn binding(bindings: Vec<(Name, Option<Name>)>) -> Module {
        let machines = bindings.iter().map(|(machine, _)| machine.clone()).collect();
        Module { form: Form { core: Core::Bindings(bindings), prefixes: Vec::new() }, machines, ..Module::default() }
    }

    pub fn within(mut self, prefix: Prefix) -> Module {
        self.form.prefixes.push(prefix);
        self
    }

    /// The terms of a list that ends at `end`.
    pub fn union(terms: Vec<Module>, end: usize) -> Module {
        let (mut all, mut forms) = (Module::default(), Vec::new());
        for term in terms {
            forms.push(term.form);
            all.machines.extend(term.machines);
            all.modules.extend(term.modules);
            all.monitors.extend(term.monitors);
        }
        all.monitors.iter_mut().filter(|(_, scope)| scope.end == OPEN).for_each(|(_, scope)| scope.end = end);
        all.form.core = Core::List(forms);
        all
    }

    pub fn asserting(mut self, monitors: Vec<Name>, text: Span) -> Module {
        let scope = if self.is_open { Span { end: OPEN, ..text } } else { text };
        self.monitors.extend(monitors.iter().map(|monitor: &Name| (monitor.clone(), scope)));
        self.within(Prefix::Assert(monitors))
    }
}
