//! The case of an obligation that a model lies in, as plain literals about the state before the step.

use super::thresholds::{before_step, counted};
use crate::decide::{Evaluator, Memory, Model};
use crate::logic::{Cube, Duty, Expr, Kind, Sending};
use hindsight_certificates::{Cause, Sort, Symbol};

/// From any state that satisfies it, the step is possible and leads into the node.
pub(crate) struct Predecessor {
    /// Over the solver's variables, and then one for each member that the step sends to.
    pub cube: Cube,
    /// The model's value of each variable, and its term for it.
    pub values: Vec<i64>,
    pub terms: Vec<Expr>,
    /// It is the initial state itself, and no step follows.
    pub is_initial: bool,
    /// Each threshold with its set as it is before the step, and the actor that the step adds to that.
    pub(super) thresholds: Vec<(Expr, Option<i64>)>,
}

struct Resolver<'m> {
    model: &'m Model<'m>,
    evaluator: Evaluator<'m>,
    sends: &'m [Sending],
    sorts: Vec<Sort>,
    terms: Vec<Expr>,
    /// The messages that have a variable for their member.
    members: Vec<(i64, Expr)>,
}

impl Predecessor {
    pub(crate) fn new(model: &Model<'_>, duty: Duty) -> Predecessor {
        let sends = if let Duty::Step(Cause::Transition(id)) = duty {
            &model.signature.steps[id.index()].sends[..]
        } else {
            &[]
        };
        let mut memory = Memory::default();
        let (sorts, terms) = (model.sorts.clone(), (0..model.sorts.len()).map(Expr::var).collect());
        let mut resolver =
            Resolver { model, evaluator: Evaluator::new(model, &mut memory), sends, sorts, terms, members: Vec::new() };
        let (mut literals, mut thresholds) = (Vec::<Expr>::new(), Vec::new());
        for literal in
            model.implicant.iter().filter(|literal| literal.kind().compares() || literal.kind() == Kind::Forall)
        {
            let literal = resolver.resolve(literal);
            thresholds.extend(resolver.threshold(&literal));
            let of_step = |part: &Expr| {
                matches!(part.symbol(), Some(Symbol::Origin | Symbol::Member))
                    || part
                        .as_var()
                        .is_some_and(|variable| resolver.made_by(resolver.evaluator.variables[variable]).is_some())
            };
            let trivial = literal.kind().compares() && literal.plain_truth().is_some();
            if !trivial && !literal.any(&mut |part| of_step(part)) && !literals.contains(&literal) {
                literals.push(literal);
            }
        }
        Predecessor {
            cube: Cube { sorts: resolver.sorts, literals: without_implied(&literals) },
            values: resolver.evaluator.variables,
            terms: resolver.terms,
            is_initial: duty == Duty::Initial,
            thresholds,
        }
    }
}

impl<'m> Resolver<'m> {
    fn made_by(&self, message: i64) -> Option<&'m Sending> {
        self.sends.get(usize::try_from(self.model.apply(Symbol::Origin, &[message]) - 1).ok()?)
    }

    /// Takes the side of each `if` that the model takes, and reads the step's own messages off its sends.
    fn resolve(&mut self, expr: &Expr) -> Expr {
        if expr.kind() == Kind::If && expr.is_closed() {
            let side = if self.evaluator.holds(&expr[0]) { 1 } else { 2 };
            return self.resolve(&expr[side]);
        }
        let expr = expr.with_parts(|part| self.resolve(part));
        let Some(symbol @ (Symbol::Sender | Symbol::Target | Symbol::Payload(..) | Symbol::Member)) =
            expr.symbol().filter(|_| expr.is_closed())
        else {
            return expr;
        };
        let message = self.evaluator.value(&expr[0]);
        let Some(send) = self.made_by(message) else { return expr };
        let member = self.member(send, &expr[0], message);
        match symbol {
            Symbol::Sender => Expr::var(0),
            Symbol::Target => self.resolve(&send.target.open(&member)),
            Symbol::Payload(event, part) if event == send.event => {
                self.resolve(&send.payload[part as usize].open(&member))
            }
            Symbol::Member => member,
            _ => expr,
        }
    }

    /// Takes the model's side of each `if` under a binder too, where the test does not depend on that.
    fn decided(&mut self, expr: &Expr) -> Expr {
        match expr.kind() {
            Kind::If if expr[0].is_closed() => {
                let side = if self.evaluator.holds(&expr[0]) { 1 } else { 2 };
                self.decided(&expr[side])
            }
            _ => expr.with_parts(|part| self.decided(part)),
        }
    }

    fn threshold(&mut self, literal: &Expr) -> Option<(Expr, Option<i64>)> {
        let after = counted(literal)?;
        let before = before_step(&self.decided(&after));
        (!before.mentions(|symbol| matches!(symbol, Symbol::Logged(_) | Symbol::Origin | Symbol::Member)))
            .then_some(())?;
        let mut added = self.model.references.clone();
        added.retain(|it| self.evaluator.holds_at(&after[0], *it) && !self.evaluator.holds_at(&before[0], *it));
        (added.len() < 2).then(|| (literal.replace(&after, &before), added.pop()))
    }

    fn member(&mut self, send: &Sending, term: &Expr, message: i64) -> Expr {
        let Some(sort) = send.range else { return Expr::int(0) };
        if let Some((_, variable)) = self.members.iter().find(|(other, _)| *other == message) {
            return variable.clone();
        }
        let variable = Expr::var(self.sorts.len());
        self.sorts.push(sort);
        self.terms.push(Expr::app(Symbol::Member, term));
        self.evaluator.variables.push(self.model.apply(Symbol::Member, &[message]));
        self.members.push((message, variable.clone()));
        variable
    }
}

/// Leaves out that a message is logged where it is also sent.
pub(super) fn without_implied(literals: &[Expr]) -> Vec<Expr> {
    let implied = |literal: &&Expr| match literal.asserted() {
        Some((Symbol::Logged(event), atom)) => literals.contains(&Expr::app(Symbol::Sent(event), &atom[0]).is_true()),
        _ => false,
    };
    literals.iter().filter(|literal| !implied(literal)).cloned().collect()
}
