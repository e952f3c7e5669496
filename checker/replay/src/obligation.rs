//! What must be refuted: the negated properties, and each node's initial state and predecessors.

use crate::budget::Budget;
use crate::tally::{Range, Tally};
use hindsight_data::{
    Cause, EventId, Formula, Network, Protocol, Send, Symbol, Term, Transition, TransitionId, Trigger,
};
use std::collections::{BTreeSet, HashMap};

/// Facts over `Var(0)` to `Var(variables - 1)`, which no point of a run may satisfy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obligation {
    pub variables: usize,
    pub facts: Vec<Formula>,
}

/// For each symbol, the causes that can change it.
pub struct Causes(HashMap<Symbol, Vec<Cause>>);

const ACTOR: Term = Term::Var(0);

impl Causes {
    pub fn new(protocol: &Protocol) -> Self {
        let transitions = (0..protocol.transitions.len()).map(|index| Cause::Transition(TransitionId::new(index)));
        let losses = (0..protocol.events.len()).map(|index| Cause::Loss(EventId::new(index)));
        let mut writers: HashMap<Symbol, Vec<Cause>> = HashMap::new();
        for cause in transitions.chain(losses) {
            changed(protocol, cause).into_iter().for_each(|symbol| writers.entry(symbol).or_default().push(cause));
        }
        Causes(writers)
    }

    /// Causal soundness: a step that changes no symbol of a node cannot make the node true.
    pub fn relevant(&self, literals: &[Formula]) -> BTreeSet<Cause> {
        let mut symbols = BTreeSet::new();
        for literal in literals {
            literal.walk(0, &mut |term, _| {
                if let Term::App(symbol, _) = term {
                    symbols.insert(*symbol);
                }
            });
        }
        symbols.iter().filter_map(|symbol| self.0.get(symbol)).flatten().copied().collect()
    }
}

fn changed(protocol: &Protocol, cause: Cause) -> BTreeSet<Symbol> {
    let transition = match cause {
        Cause::Loss(event) => return BTreeSet::from([Symbol::Lost(event)]),
        Cause::Transition(id) => &protocol.transitions[id.index()],
    };
    let mut symbols: BTreeSet<Symbol> = transition.updates.iter().map(|update| Symbol::Field(update.field)).collect();
    symbols.extend(transition.sends.iter().map(|send| Symbol::Sent(send.event)));
    if let Trigger::Message(event) = transition.trigger {
        symbols.insert(Symbol::Handled(event));
    }
    symbols
}

impl Obligation {
    /// The property is false.
    pub fn violation(property: &Formula) -> Self {
        Obligation { variables: 0, facts: vec![property.negated()] }
    }

    /// The literals, then the initial conditions, in a state where nothing has been sent and every
    /// field but the free ones is 0. A tally has one fact for its literals: that its total is positive.
    pub fn initial(protocol: &Protocol, variables: usize, literals: &[Formula]) -> Self {
        let surplus = Tally::of(literals).map(Tally::surplus);
        let literals = surplus.as_ref().map_or(literals, std::slice::from_ref);
        let conditions = protocol.initial.iter().map(|condition| &condition.formula);
        let mut initially = |term: &Term, _: u32| match term {
            Term::App(Symbol::Field(field), _) if !protocol.fields[field.index()].free => Some(Term::Int(0)),
            Term::App(Symbol::Sent(_) | Symbol::Handled(_) | Symbol::Lost(_), _) => Some(Term::Int(0)),
            _ => None,
        };
        Obligation {
            variables,
            facts: literals.iter().chain(conditions).map(|fact| fact.map(0, &mut initially)).collect(),
        }
    }

    /// The state before a step that makes the literals true. The protocol and the literals must be
    /// well formed.
    pub fn predecessor(protocol: &Protocol, variables: usize, literals: &[Formula], cause: Cause) -> Self {
        Self::predecessor_within(protocol, variables, literals, cause, &Budget::new(u64::MAX - 1))
    }

    /// The variables are the step's (for a transition: the actor and its parameters), then the
    /// message that it consumes or loses, then the node's. The facts are: the step is enabled; the
    /// literals hold after it; a literal that it can change was false before it; what it sends.
    pub(crate) fn predecessor_within(
        protocol: &Protocol,
        variables: usize,
        literals: &[Formula],
        cause: Cause,
        budget: &Budget,
    ) -> Self {
        let transition = match cause {
            Cause::Transition(id) => Some(&protocol.transitions[id.index()]),
            Cause::Loss(_) => None,
        };
        let own = transition.map_or(0, |transition| 1 + transition.parameters.len()) as u32;
        // A spent budget stays spent, so the replay reports it.
        budget.spend(transition.map_or(0, |transition| transition.updates.len()) as u64).ok();
        let step = Step { transition, changed: changed(protocol, cause), message: Term::Var(own), budget };
        let mut rename = |term: &Term, _: u32| match term {
            Term::Var(index) => Some(Term::Var(own + 1 + index)),
            _ => None,
        };
        let mut facts = match cause {
            Cause::Transition(id) => enabled(protocol, &protocol.transitions[id.index()], &step.message),
            Cause::Loss(event) => pending(event, &step.message),
        };
        let mut variables = own as usize + 1 + variables;
        if let Some(tally) = Tally::of(literals) {
            facts.extend(step.increases(&tally.map(|term: &Term| term.map(0, &mut rename)), variables as u32));
            variables += step.sends().len();
        } else {
            let before: Vec<Formula> = literals.iter().map(|literal| literal.map(0, &mut rename)).collect();
            facts.extend(before.iter().map(|literal| literal.map(0, &mut |term, _| step.after(term))));
            let touched = before.iter().filter(|literal| literal.mentions(|symbol| step.changed.contains(&symbol)));
            facts.push(Formula::Or(touched.map(Formula::negated).collect()));
        }
        for (index, send) in step.sends().iter().enumerate() {
            facts.extend(sending(send, index, budget));
        }
        Obligation { variables, facts }
    }
}

struct Step<'a> {
    transition: Option<&'a Transition>,
    changed: BTreeSet<Symbol>,
    message: Term,
    budget: &'a Budget,
}

impl Step<'_> {
    fn sends(&self) -> &[Send] {
        self.transition.map_or(&[], |transition: &Transition| &transition.sends)
    }

    /// That the step increases the total, with the actor and the messages that it touches taken out of the sums. Then,
    /// for each send, that a further variable, from `first` on, is one of its messages if it makes any.
    fn increases(&self, tally: &Tally, first: u32) -> Vec<Formula> {
        let made = || self.sends().iter().enumerate().zip((first..).map(Term::Var));
        let points = |_: usize, range: Range| {
            let Range::Messages(event) = range else { return vec![ACTOR] };
            self.budget.spend(self.sends().len() as u64).ok();
            let takes = [Symbol::Handled(event), Symbol::Lost(event)].iter().any(|it| self.changed.contains(it));
            let sent = made().filter(|((_, send), _)| send.event == event).map(|(_, message)| message);
            takes.then(|| self.message.clone()).into_iter().chain(sent).collect()
        };
        let change = tally.map(|term: &Term| term.map(0, &mut |part, _| self.after(part)).plus(term.clone().times(-1)));
        let representatives = made().map(|((index, _), message)| {
            Formula::Or(vec![made_by(message, index), Formula::forall(made_by(Term::Bound(0), index).negated())])
        });
        std::iter::once(change.peeled(points, self.budget).surplus()).chain(representatives).collect()
    }

    /// The value after the step of a symbol that it changes, in terms of the state before.
    fn after(&self, term: &Term) -> Option<Term> {
        let Term::App(symbol, arguments) = term else { return None };
        self.changed.get(symbol)?;
        // With no answer the caller would visit the arguments again, and nesting would double the time.
        Some(self.changed_value(*symbol, arguments).unwrap_or(Term::Int(0)))
    }

    /// `None` only when the budget is spent.
    fn changed_value(&self, symbol: Symbol, arguments: &[Term]) -> Option<Term> {
        let arguments: Vec<Term> =
            arguments.iter().map(|argument| argument.map(0, &mut |term, _| self.after(term))).collect();
        let subject = || self.budget.copy(&arguments[0], 0);
        let old = Term::App(symbol, arguments.iter().map(|argument| self.budget.copy(argument, 0)).collect());
        Some(match (symbol, self.transition) {
            (Symbol::Field(field), Some(transition)) => {
                self.budget.spend(transition.updates.len() as u64).ok()?;
                let update = transition.updates.iter().find(|update| update.field == field)?;
                self.budget.term(&update.value).ok()?;
                let new = update.value.map(0, &mut self.budget.opening(&arguments[1..]));
                Term::choose(Formula::Eq(subject(), update.actor.clone()), new, old)
            }
            (Symbol::Sent(event), Some(transition)) => {
                self.budget.spend(transition.sends.len() as u64).ok()?;
                let sends = transition.sends.iter().enumerate().rev().filter(|(_, send)| send.event == event);
                sends.fold(old, |rest, (index, _)| {
                    Term::choose(made_by(subject(), index), Term::Int(1), self.budget.copy(&rest, 0))
                })
            }
            _ => Term::choose(Formula::Eq(subject(), self.message.clone()), Term::Int(1), old),
        })
    }
}

fn pending(event: EventId, message: &Term) -> Vec<Formula> {
    let of = |symbol: Symbol| symbol.of(message.clone());
    vec![of(Symbol::Sent(event)).is_true(), of(Symbol::Handled(event)).is_false(), of(Symbol::Lost(event)).is_false()]
}

fn enabled(protocol: &Protocol, transition: &Transition, message: &Term) -> Vec<Formula> {
    let mut facts = vec![ACTOR.is_a(transition.machine)];
    if let Trigger::Message(event) = transition.trigger {
        facts.extend(pending(event, message));
        if protocol.network() == Network::Duplicating {
            facts.retain(|fact: &Formula| !fact.mentions(|symbol: Symbol| symbol == Symbol::Handled(event)));
        }
        facts.push(Formula::Eq(Symbol::Target.of(message.clone()), ACTOR));
        for part in 0..protocol.events[event.index()].payload.len() as u32 {
            facts.push(Formula::Eq(Symbol::Payload(event, part).of(message.clone()), Term::Var(1 + part)));
        }
        if protocol.affine {
            facts.push(Formula::forall(Formula::Or(vec![
                Symbol::Handled(event).of(Term::Bound(0)).is_false(),
                Formula::Ne(Symbol::Sender.of(Term::Bound(0)), Symbol::Sender.of(message.clone())),
                Formula::Ne(Symbol::Target.of(Term::Bound(0)), ACTOR),
            ])));
        }
    }
    facts.push(transition.guard.clone());
    facts
}

fn made_by(message: Term, send: usize) -> Formula {
    Formula::Eq(Symbol::Origin.of(message), Term::Int(send as i64 + 1))
}

/// What each message of the send holds; that no member has two; that each member has one.
fn sending(send: &Send, index: usize, budget: &Budget) -> [Formula; 3] {
    let of = |symbol: Symbol| symbol.of(Term::Bound(0));
    let member = [of(Symbol::Member)];
    let at_member = |term: &Term| term.map(0, &mut budget.opening(&member));
    let mut contents = vec![
        of(Symbol::Sent(send.event)).is_false(),
        of(Symbol::Logged(send.event)).is_true(),
        Formula::Eq(of(Symbol::Sender), ACTOR),
        Formula::Eq(of(Symbol::Target), at_member(&send.target)),
        Symbol::Machine.of(of(Symbol::Target)).is_true(),
        send.each.map(0, &mut budget.opening(&member)),
    ];
    for (part, value) in (0..).zip(&send.payload) {
        contents.push(Formula::Eq(of(Symbol::Payload(send.event, part)), at_member(value)));
    }
    let unique = Formula::Or(vec![
        made_by(Term::Bound(1), index).negated(),
        made_by(Term::Bound(0), index).negated(),
        Formula::Ne(Symbol::Member.of(Term::Bound(1)), of(Symbol::Member)),
        Formula::Eq(Term::Bound(1), Term::Bound(0)),
    ]);
    let made = Formula::And(vec![made_by(Term::Bound(0), index), Formula::Eq(of(Symbol::Member), Term::Bound(1))]);
    [
        Formula::forall(Formula::Or(vec![made_by(Term::Bound(0), index).negated(), Formula::And(contents)])),
        Formula::forall(Formula::forall(unique)),
        Formula::forall(Formula::Or(vec![
            send.each.negated(),
            Symbol::Machine.of(send.target.clone()).is_false(),
            Formula::exists(made),
        ])),
    ]
}
