//! Variables for a model's actors, messages and keys, and its terms written over them.

use crate::decide::{Arguments, Evaluator, Memory, Model, Reading};
use crate::facts::{Unit, Units};
use crate::logic::{Expr, Kind};
use hindsight_certificates::{EventId, FieldId, PureId, Sort, Symbol};

/// What a value is a value of. Equal integers of different kinds have nothing to do with each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Actor,
    Message(EventId),
    Of(Sort, Unit),
}

pub(super) struct Variable {
    pub class: Class,
    pub value: i64,
    /// The solver's term for it.
    pub term: Expr,
    /// How far it is from the obligation's own facts, here and below.
    pub distance: Distance,
}

/// A variable, or a function of variables.
pub(super) struct Form {
    pub expr: Expr,
    pub class: Class,
    pub value: i64,
    pub distance: Distance,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Distance {
    Own,
    /// An instance of a lemma or an axiom brought it in.
    Lemma,
    /// Nothing mentions it, and it has its default value.
    Default,
}

pub(super) struct Naming<'n> {
    pub model: &'n Model<'n>,
    pub units: &'n Units,
    pub reading: Reading,
    pub variables: Vec<Variable>,
    pub forms: Vec<Form>,
}

impl<'n> Naming<'n> {
    /// `future` says which of the messages that are only logged get a variable.
    pub(super) fn new(
        model: &'n Model<'n>,
        units: &'n Units,
        reading: Reading,
        future: &mut dyn FnMut(EventId, i64) -> bool,
    ) -> Self {
        let mut naming = Naming { model, units, reading, variables: Vec::new(), forms: Vec::new() };
        let distance = |own: bool| if own { Distance::Own } else { Distance::Lemma };
        for known in model.known.iter().filter(|known| known.value != 0) {
            match known.term.symbol() {
                Some(Symbol::Sent(event)) => {
                    _ = naming.declare(Class::Message(event), known.arguments[0], &known.term[0], distance(known.own))
                }
                Some(Symbol::Logged(event)) if future(event, known.arguments[0]) => {
                    naming.declare(Class::Message(event), known.arguments[0], &known.term[0], distance(known.own));
                }
                _ => {}
            }
        }
        for known in &model.known {
            let Some(symbol) = known.term.symbol() else { continue };
            let arguments = known.term.parts().iter().zip(known.arguments.iter().copied());
            naming.apply(symbol, &arguments.collect::<Vec<(&Expr, i64)>>(), distance(known.own));
        }
        naming.add_neighbours();
        naming.add_members();
        naming
    }

    pub(super) fn class(&self, sort: Sort, holder: Unit) -> Class {
        match sort {
            Sort::Actor(_) => Class::Actor,
            Sort::Message(event) => Class::Message(event),
            _ => Class::Of(sort, self.units.of(holder)),
        }
    }

    /// Whether its values name collections, so that they say nothing by themselves.
    pub(super) fn is_name(&self, class: Class) -> bool {
        let mut members = self.model.signature.members_of_names();
        members.any(|(pure, _)| class == self.class(Sort::Opaque, Unit::Argument(Symbol::Pure(pure), 0)))
    }

    pub(super) fn variable(&self, class: Class, value: i64) -> Option<Expr> {
        self.variables.iter().position(|variable| (variable.class, variable.value) == (class, value)).map(Expr::var)
    }

    fn declare(&mut self, class: Class, value: i64, term: &Expr, distance: Distance) -> Expr {
        self.variable(class, value).unwrap_or_else(|| {
            let expr = Expr::var(self.variables.len());
            self.variables.push(Variable { class, value, term: term.clone(), distance });
            self.forms.push(Form { expr: expr.clone(), class, value, distance });
            expr
        })
    }

    /// How an argument is written. Only a message that exists has a name.
    fn argument(
        &mut self,
        symbol: Symbol,
        position: usize,
        (term, value): (&Expr, i64),
        distance: Distance,
    ) -> Option<Expr> {
        match self.model.signature.parameter(symbol, position) {
            None | Some(Sort::Message(_)) => {
                let event = if let Some(Sort::Message(event)) = self.model.signature.parameter(symbol, position) {
                    Some(event)
                } else {
                    None
                };
                let named = |variable: &Variable| {
                    variable.value == value
                        && matches!(variable.class, Class::Message(own) if event.is_none_or(|event| event == own))
                };
                self.variables.iter().position(named).map(Expr::var)
            }
            Some(Sort::Actor(_)) if value == 0 => Some(Expr::int(0)),
            Some(Sort::Bool | Sort::Enum(_)) => Some(Expr::int(value)),
            Some(sort) => Some(self.declare(self.class(sort, Unit::Argument(symbol, position)), value, term, distance)),
        }
    }

    /// Adds the form of an application, if a node may mention it.
    fn apply(&mut self, symbol: Symbol, arguments: &[(&Expr, i64)], distance: Distance) -> Option<()> {
        let (model, values) = (self.model, arguments.iter().map(|(_, value)| *value).collect::<Arguments>());
        let speaks = match symbol {
            Symbol::Field(field) => {
                let owner = model.signature.protocol.fields[field.index()].machine.map_or(0, |machine| machine.tag());
                self.reading == Reading::Now
                    && [0, owner].contains(&model.tag(values[0]))
                    && !self.is_blank(symbol, values[0], model.apply(symbol, &values))
            }
            Symbol::Machine => values[0] != 0 && distance == Distance::Own,
            Symbol::Payload(event, part) => !model.signature.is_sender(event, part),
            symbol => matches!(symbol, Symbol::Pure(_) | Symbol::Sender | Symbol::Target),
        };
        speaks.then_some(())?;
        let written = arguments
            .iter()
            .enumerate()
            .map(|(position, argument)| self.argument(symbol, position, *argument, distance));
        let expr = Expr::new(Kind::App(symbol), written.collect::<Option<Vec<Expr>>>()?);
        if symbol != Symbol::Machine && self.forms.iter().all(|form| form.expr != expr) {
            let (class, value) =
                (self.class(model.signature.result(symbol), Unit::Result(symbol)), model.apply(symbol, &values));
            self.forms.push(Form { expr, class, value, distance });
            if class == Class::Actor && value != 0 {
                self.declare(
                    class,
                    value,
                    &Expr::new(Kind::App(symbol), arguments.iter().map(|(term, _)| (*term).clone())),
                    distance,
                );
            }
        }
        Some(())
    }

    /// Whether the equality singles out one actor among those of a quantifier.
    fn is_exception(&self, equality: &Expr, evaluator: &mut Evaluator<'_>, sorts: &[Sort]) -> bool {
        matches!(equality[0].kind(), Kind::Bound(_))
            && equality[1].is_closed()
            && matches!(self.model.signature.sort(&equality[1], sorts), Sort::Actor(_))
            && evaluator.value(&equality[1]) != 0
    }

    /// A machine's field at null is only another way to write 0.
    fn is_blank(&self, symbol: Symbol, owner: i64, value: i64) -> bool {
        let fields = &self.model.signature.protocol.fields;
        (owner, value) == (0, 0) && matches!(symbol, Symbol::Field(id) if fields[id.index()].machine.is_some())
    }

    /// A short node may relate values that nothing has mentioned yet: the other parts of a message, and the
    /// numbers of an actor that can be compared with one that is there.
    fn add_neighbours(&mut self) {
        let protocol = self.model.signature.protocol;
        for index in 0..self.variables.len() {
            let Variable { class, value, .. } = self.variables[index];
            let (term, tag) = (self.variables[index].term.clone(), self.model.tag(value));
            let mut symbols: Vec<Symbol> = Vec::new();
            if let Class::Message(event) = class {
                symbols.extend(
                    (0..protocol.events[event.index()].payload.len() as u32).map(|part| Symbol::Payload(event, part)),
                );
            }
            if class == Class::Actor {
                let pures = protocol.pures.iter().enumerate().filter(
                    |(_, pure)| matches!(pure.parameters[..], [Sort::Actor(Some(machine))] if machine.tag() == tag),
                );
                let fields = protocol.fields.iter().enumerate().filter(|(_, field)| {
                    field.keys.is_empty() && field.machine.is_some_and(|machine| machine.tag() == tag)
                });
                symbols.extend(
                    pures
                        .map(|(index, _)| Symbol::Pure(PureId::new(index)))
                        .chain(fields.map(|(index, _)| Symbol::Field(FieldId::new(index)))),
                );
                symbols.retain(|symbol| {
                    let unit = self.units.of(Unit::Result(*symbol));
                    let comparable =
                        |form: &Form| form.class == Class::Of(Sort::Int, unit) && form.distance < Distance::Default;
                    self.units.is_ordered(unit) && self.forms.iter().any(comparable)
                });
            }
            symbols.into_iter().for_each(|symbol| _ = self.apply(symbol, &[(&term, value)], Distance::Default));
        }
    }

    /// What the step reads only under a quantifier or a count, at each value that has a name.
    fn add_members(&mut self) {
        let model = self.model;
        let mut reads: Vec<Expr> = Vec::new();
        for literal in
            model.implicant.iter().filter(|literal| literal.kind().compares() || literal.kind() == Kind::Forall)
        {
            literal.walk(&mut |part| {
                let open: Vec<&Expr> = part.parts().iter().filter(|argument| !argument.is_closed()).collect();
                let is_read = matches!(part.symbol(), Some(Symbol::Field(_) | Symbol::Pure(_)))
                    && matches!(open[..], [only] if matches!(only.kind(), Kind::Bound(_)));
                reads.extend((is_read && !reads.contains(part)).then(|| part.clone()));
            });
        }
        let mut memory = Memory::default();
        let mut evaluator = Evaluator::new(model, &mut memory);
        for (symbol, read) in reads.iter().filter_map(|read| Some((read.symbol()?, read))) {
            let position = read.parts().iter().position(|argument| !argument.is_closed()).unwrap_or(0);
            let Some(sort) = model.signature.parameter(symbol, position) else { continue };
            let class = self.class(sort, Unit::Argument(symbol, position));
            let fits = |variable: &&Variable| {
                variable.class == class
                    && !matches!(sort, Sort::Actor(Some(machine)) if machine.tag() != model.tag(variable.value))
            };
            let members: Vec<(Expr, i64, Distance)> = self
                .variables
                .iter()
                .filter(fits)
                .map(|variable| (variable.term.clone(), variable.value, variable.distance))
                .collect();
            for (term, value, distance) in &members {
                let argument = |argument| {
                    if Expr::is_closed(argument) { (argument, evaluator.value(argument)) } else { (term, *value) }
                };
                self.apply(symbol, &read.parts().iter().map(argument).collect::<Vec<(&Expr, i64)>>(), *distance);
            }
        }
    }

    /// A term or formula of the solver over these variables. `terms` has the solver's term for each variable in it.
    pub(super) fn write(
        &mut self,
        expr: &Expr,
        evaluator: &mut Evaluator<'_>,
        sorts: &[Sort],
        terms: &[Expr],
    ) -> Option<Expr> {
        let parts: Option<Vec<Expr>> = match expr.kind() {
            Kind::Var(index) => {
                let (value, term) = (evaluator.value(expr), &terms[index as usize]);
                let is_key = |variable: &Variable| variable.value == value && matches!(variable.class, Class::Of(..));
                return match sorts[index as usize] {
                    Sort::Actor(_) if value == 0 => Some(Expr::int(0)),
                    Sort::Actor(_) => Some(self.declare(Class::Actor, value, term, Distance::Own)),
                    Sort::Message(event) => self.variable(Class::Message(event), value),
                    _ => self.variables.iter().position(is_key).map(Expr::var),
                };
            }
            Kind::App(Symbol::Field(_) | Symbol::Sent(_) | Symbol::Handled(_) | Symbol::Lost(_))
                if self.reading == Reading::Log =>
            {
                None
            }
            Kind::App(symbol @ Symbol::Field(_))
                if expr.is_closed() && self.is_blank(symbol, evaluator.value(&expr[0]), evaluator.value(expr)) =>
            {
                return Some(Expr::int(0));
            }
            Kind::App(symbol) => (expr.parts().iter().enumerate())
                .map(|(position, argument)| match argument.is_closed() {
                    true => self.argument(
                        symbol,
                        position,
                        (&argument.substitute(terms), evaluator.value(argument)),
                        Distance::Own,
                    ),
                    false => self.write(argument, evaluator, sorts, terms),
                })
                .collect(),
            Kind::Eq if self.is_exception(expr, evaluator, sorts) => {
                let (value, term) = (evaluator.value(&expr[1]), expr[1].substitute(terms));
                Some(vec![expr[0].clone(), self.declare(Class::Actor, value, &term, Distance::Own)])
            }
            _ => expr.parts().iter().map(|part| self.write(part, evaluator, sorts, terms)).collect(),
        };
        let mut parts = parts?.into_iter();
        Some(expr.with_parts(|part| parts.next().unwrap_or_else(|| part.clone())))
    }
}
