//! What must be refuted, with its parts named.

use super::{Cube, Expr, Kind, Signature};
use hindsight_certificates::{Cause, Formula, PropertyId, Sort, Symbol, Trigger};
use hindsight_checker::semantics;

/// One obligation of a node or a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Duty {
    Property(PropertyId),
    Initial,
    Step(Cause),
}

impl Duty {
    pub(crate) fn cause(self) -> Option<Cause> {
        if let Duty::Step(cause) = self { Some(cause) } else { None }
    }
}

#[derive(Default)]
pub(crate) struct Obligation {
    /// The step's actor and parameters, the message that it takes, and then the node's variables.
    pub sorts: Vec<Sort>,
    /// That the step can be taken.
    pub enabled: Vec<Expr>,
    /// What is to be shown impossible: the node's literals after the step or at the start, or the negated property.
    pub reached: Vec<Expr>,
    /// The initial conditions.
    pub conditions: Vec<Expr>,
    /// That the node did not hold before the step.
    pub novelty: Option<Expr>,
    pub sends: Vec<Description>,
    /// All of these, in the checker's order.
    pub facts: Vec<Expr>,
}

/// The facts about the messages of one send.
pub(crate) struct Description {
    pub contents: Expr,
    pub uniqueness: Expr,
    /// That each member gets one.
    pub delivery: Expr,
    /// A node that only needs such messages to exist is no harder to reach with more of them.
    pub delivery_matters: bool,
}

impl Obligation {
    pub(crate) fn new(signature: &Signature<'_>, node: &Cube, duty: Duty) -> Obligation {
        Obligation::parts(signature, node, duty).numbered()
    }

    /// That the literals cannot hold together.
    pub(crate) fn of_cube(cube: &Cube) -> Obligation {
        Obligation { sorts: cube.sorts.clone(), reached: cube.literals.clone(), ..Obligation::default() }.numbered()
    }

    fn parts(signature: &Signature<'_>, node: &Cube, duty: Duty) -> Obligation {
        let protocol = signature.protocol;
        let literals: Vec<Formula> = node.literals.iter().map(Expr::to_formula).collect();
        let convert = |obligation: semantics::Obligation| -> Vec<Expr> {
            obligation.facts.iter().map(|fact| signature.formula(fact)).collect()
        };
        let is_tally = node.as_tally().is_some();
        let cause = match duty {
            Duty::Property(id) => {
                return Obligation { reached: vec![signature.violations[id.index()].clone()], ..Obligation::default() };
            }
            Duty::Initial => {
                let mut reached = convert(semantics::Obligation::initial(protocol, node.sorts.len(), &literals));
                let conditions = reached.split_off(if is_tally { 1 } else { literals.len() });
                return Obligation { sorts: node.sorts.clone(), reached, conditions, ..Obligation::default() };
            }
            Duty::Step(cause) => cause,
        };
        let (mut sorts, sends) = match cause {
            Cause::Loss(event) => (vec![Sort::Message(event)], &[][..]),
            Cause::Transition(id) => {
                let transition = &protocol.transitions[id.index()];
                let message =
                    if let Trigger::Message(event) = transition.trigger { Sort::Message(event) } else { Sort::Int };
                let parameters = transition.parameters.iter().map(|parameter| parameter.sort);
                let sorts = std::iter::once(Sort::Actor(Some(transition.machine))).chain(parameters).chain([message]);
                (sorts.collect(), &signature.steps[id.index()].sends[..])
            }
        };
        sorts.extend(&node.sorts);
        let mut enabled = convert(semantics::Obligation::predecessor(protocol, node.sorts.len(), &literals, cause));
        let described = enabled.split_off(enabled.len() - 3 * sends.len());
        let novelty = enabled.pop_if(|_| !is_tally);
        let mut reached = enabled.split_off(enabled.len() - if is_tally { 1 + sends.len() } else { literals.len() });
        // A tally's obligation has a variable for a message of each send.
        for (send, fact) in sends.iter().zip(reached.iter_mut().skip(1)).filter(|_| is_tally) {
            sorts.push(Sort::Message(send.event));
            *fact = Expr::new(Kind::Or, [fact[0].clone(), ranging_over(&fact[1], Sort::Message(send.event))]);
        }
        let describe = |(send, [contents, uniqueness, delivery]): (&super::Sending, &[Expr; 3])| {
            let of_event = |symbol: Symbol| symbol == Symbol::Sent(send.event) || symbol == Symbol::Logged(send.event);
            let of_messages = |formula: &Expr| ranging_over(formula, Sort::Message(send.event));
            let made = delivery[0]
                .with_parts(|case| if case.kind() == Kind::Exists { of_messages(case) } else { case.clone() });
            Description {
                contents: of_messages(contents),
                uniqueness: of_messages(&uniqueness.with_parts(of_messages)),
                delivery: Expr::quantified(Kind::Forall, send.range.unwrap_or(Sort::Int), made),
                delivery_matters: node
                    .literals
                    .iter()
                    .any(|literal| literal.asserted().is_none() && literal.mentions(of_event)),
            }
        };
        let sends = sends.iter().zip(described.as_chunks().0).map(describe).collect();
        Obligation { sorts, enabled, reached, novelty, sends, ..Obligation::default() }
    }

    fn numbered(self) -> Obligation {
        let sends = self.sends.iter().flat_map(|send| [&send.contents, &send.uniqueness, &send.delivery]);
        let facts = self.enabled.iter().chain(&self.reached).chain(&self.conditions).chain(&self.novelty).chain(sends);
        Obligation { facts: facts.cloned().collect(), ..self }
    }

    /// The facts that say what the step does, without those that cannot bear on the node.
    pub(crate) fn own(&self) -> impl Iterator<Item = &Expr> {
        let sends = self.sends.iter().flat_map(|send| {
            [&send.contents, &send.uniqueness].into_iter().chain(send.delivery_matters.then_some(&send.delivery))
        });
        self.enabled.iter().chain(&self.reached).chain(&self.conditions).chain(sends)
    }
}

/// No symbol in these formulas tells which event their messages are of.
fn ranging_over(quantified: &Expr, range: Sort) -> Expr {
    Expr::quantified(quantified.kind(), range, quantified[0].clone())
}
