//! The proof rules, and the replay of one derivation. Every rule keeps this invariant: if a point
//! of a run satisfies a branch's facts, it satisfies the facts of one of the subbranches.

use crate::budget::Budget;
use crate::error::{Fault, lookup, require};
use crate::linear::Sum;
use crate::obligation::Obligation;
use crate::tally::Tally;
use crate::wellformed::{Scope, Vocabulary};
use hindsight_data::{AxiomId, FactId, Formula, Names, Node, NodeId, Protocol, Rule, Symbol, Term};

/// How many subterms a term may have and still be printed in a rejection.
const MAX_SHOWN: u64 = 200;

/// The nodes that a derivation may take not to hold.
#[derive(Clone, Copy)]
pub(crate) struct Stages {
    /// Those of a stage below this one hold at no point of the run up to the present.
    pub entail_below: u64,
    /// Those of a stage below this one hold at no point of any run.
    pub unrealizable_below: u64,
}

pub(crate) struct Context<'a> {
    pub protocol: &'a Protocol,
    pub nodes: &'a [Node],
    pub stages: Stages,
    pub budget: &'a Budget,
}

struct Branch<'a> {
    context: &'a Context<'a>,
    facts: Vec<Formula>,
    variables: usize,
}

/// The fact that each subbranch adds. None closes the branch.
type Subbranches = Result<Vec<Formula>, Fault>;

/// Accepts a derivation that closes every branch. A fault comes with the position of its rule.
///
/// The rules on the way to any one branch may take `room` in work. They have built all that is held there.
pub(crate) fn replay(
    context: &Context<'_>,
    (obligation, room): (Obligation, u64),
    derivation: &[Rule],
) -> Result<(), (usize, Fault)> {
    let mut branch = Branch { context, facts: Vec::new(), variables: 0 };
    // Each open branch is a prefix of the current one's facts, a number of variables, a new fact, and its room.
    let mut open = vec![(0, obligation.variables, Formula::And(obligation.facts), room)];
    for (position, rule) in derivation.iter().enumerate() {
        let (facts, variables, fact, room) = open.pop().ok_or((position, Fault::Surplus))?;
        branch.facts.truncate(facts);
        branch.variables = variables;
        let (subbranches, room) = context.budget.within(room, || {
            context.budget.formula(&fact)?;
            branch.assume(fact);
            branch.apply(rule)
        });
        let subbranches = context.budget.check().and(subbranches).map_err(|fault| (position, fault))?;
        open.extend(subbranches.into_iter().rev().map(|fact| (branch.facts.len(), branch.variables, fact, room)));
    }
    if open.is_empty() { Ok(()) } else { Err((derivation.len(), Fault::Open(open.len()))) }
}

impl Branch<'_> {
    fn apply(&mut self, rule: &Rule) -> Subbranches {
        match rule {
            Rule::Split { formula } => self.split(formula),
            Rule::Cases { fact } => self.cases(*fact),
            Rule::Witness { fact } => self.witness(*fact),
            Rule::Instantiate { fact, term } => self.instantiate(*fact, term),
            Rule::Axiom { axiom } => self.axiom(*axiom),
            Rule::Define { term } => self.define(term),
            Rule::Rewrite { equality, fact, reverse } => self.rewrite(*equality, *fact, *reverse),
            Rule::History { fact } => self.history(*fact),
            Rule::Singleton { term } => self.scope().term(term).map(|()| vec![singleton(term)]),
            Rule::Count { sets } => self.count(sets),
            Rule::Entail { node, terms } => self.entail(*node, terms),
            Rule::Unrealizable { node, terms } => self.unrealizable(*node, terms),
            Rule::Refute { core } => self.refute(core),
            Rule::Clash { fact, other } => self.clash(*fact, *other),
            Rule::Reflexive { fact } => self.reflexive(*fact),
        }
    }

    fn assume(&mut self, fact: Formula) {
        match fact {
            Formula::And(parts) => parts.into_iter().for_each(|part| self.assume(part)),
            fact => self.facts.push(fact),
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::new(self.context.protocol, Vocabulary::Derivation, self.variables)
    }

    fn fact(&self, id: FactId) -> Result<&Formula, Fault> {
        let fact = lookup(&self.facts, "fact", id.0)?;
        self.context.budget.formula(fact).map(|()| fact)
    }

    fn show(&self, term: &Term) -> String {
        let short = Budget::new(MAX_SHOWN).term(term);
        short.map_or("(a long term)".to_owned(), |()| Names::new(self.context.protocol, &[]).term(term))
    }

    /// A formula is true or false.
    fn split(&self, formula: &Formula) -> Subbranches {
        self.scope().formula(formula)?;
        Ok(vec![formula.clone(), formula.negated()])
    }

    /// Some part of a true disjunction is true, and the integers are totally ordered.
    fn cases(&self, id: FactId) -> Subbranches {
        match self.fact(id)?.clone() {
            Formula::Or(parts) => Ok(parts),
            Formula::Ne(left, right) => Ok(vec![Formula::Lt(left.clone(), right.clone()), Formula::Lt(right, left)]),
            _ => Err(Fault::Shape(id, "a disjunction or a disequality")),
        }
    }

    /// No fact mentions the new variable, so it can take the promised value.
    fn witness(&mut self, id: FactId) -> Subbranches {
        let Formula::Exists(body) = self.fact(id)? else { return Err(Fault::Shape(id, "existential")) };
        let body = body.open(&[Term::Var(self.variables as u32)]);
        self.variables += 1;
        Ok(vec![body])
    }

    /// What holds of every integer holds of this one.
    fn instantiate(&self, id: FactId, term: &Term) -> Subbranches {
        let Formula::Forall(body) = self.fact(id)? else { return Err(Fault::Shape(id, "universal")) };
        self.scope().term(term)?;
        Ok(vec![body.map(0, &mut self.context.budget.opening(std::slice::from_ref(term)))])
    }

    /// An axiom mentions nothing that a step changes.
    fn axiom(&self, id: AxiomId) -> Subbranches {
        Ok(vec![lookup(&self.context.protocol.axioms, "axiom", id.0)?.formula.clone()])
    }

    fn define(&self, term: &Term) -> Subbranches {
        self.scope().term(term)?;
        Ok(vec![definition(term).ok_or(Fault::Malformed("the term is not an if, a division or a count"))?])
    }

    /// Equals may replace equals. Both sides are closed, so no binder can capture them.
    fn rewrite(&self, equality: FactId, id: FactId, reverse: bool) -> Subbranches {
        let Formula::Eq(left, right) = self.fact(equality)? else { return Err(Fault::Shape(equality, "an equality")) };
        let (from, to) = if reverse { (right, left) } else { (left, right) };
        let budget = self.context.budget;
        Ok(vec![self.fact(id)?.map(0, &mut |term, _| budget.equal(term, from).then(|| budget.copy(to, 0)))])
    }

    /// Only a sent message is handled, and the log contains the history.
    fn history(&self, id: FactId) -> Subbranches {
        let (next, message) = match self.fact(id)? {
            Formula::Ne(Term::App(Symbol::Handled(event), message), Term::Int(0)) => (Symbol::Sent(*event), message),
            Formula::Ne(Term::App(Symbol::Sent(event), message), Term::Int(0)) => (Symbol::Logged(*event), message),
            _ => return Err(Fault::Shape(id, "that a message was sent or handled")),
        };
        Ok(vec![Term::App(next, message.clone()).is_true()])
    }

    fn count(&self, sets: &[(i64, Formula)]) -> Subbranches {
        require(sets.len() <= 64, "the count rule takes at most 64 sets")?;
        sets.iter().try_for_each(|(_, set)| self.scope().under(1).formula(set))?;
        Ok(vec![count(sets)])
    }

    /// The node has not held so far, so one of its literals is false here. If it is a tally, its total is not positive.
    fn entail(&self, id: NodeId, terms: &[Term]) -> Subbranches {
        let node = self.cited(id, terms, self.context.stages.entail_below)?;
        match Tally::of(&node.literals) {
            Some(tally) => tally.balance_within(node.variables.len(), terms, self.context.budget),
            None => self.negated_instance(node, terms, |literal| Ok(literal.clone())),
        }
    }

    /// The node does not hold at the end of this run, where the messages sent are the log.
    fn unrealizable(&self, id: NodeId, terms: &[Term]) -> Subbranches {
        let node = self.cited(id, terms, self.context.stages.unrealizable_below)?;
        if Tally::of(&node.literals).is_some() {
            return Err(Fault::NotHistory(id));
        }
        self.negated_instance(node, terms, |literal: &Formula| against_log(literal).ok_or(Fault::NotHistory(id)))
    }

    fn cited(&self, id: NodeId, terms: &[Term], below: u64) -> Result<&Node, Fault> {
        let node = lookup(self.context.nodes, "node", id.0)?;
        if u64::from(node.stage) >= below {
            return Err(Fault::Stage(id));
        }
        terms.iter().try_for_each(|term| self.scope().term(term))?;
        node.literals.iter().try_for_each(|literal| self.context.budget.formula(literal)).map(|()| node)
    }

    fn negated_instance(
        &self,
        node: &Node,
        terms: &[Term],
        read: impl Fn(&Formula) -> Result<Formula, Fault>,
    ) -> Subbranches {
        require(terms.len() == node.variables.len(), "the substitution does not give one term for each variable")?;
        let mut substitute = |term: &Term, _: u32| match term {
            Term::Var(index) => terms.get(*index as usize).map(|value| self.context.budget.copy(value, 0)),
            _ => None,
        };
        node.literals.iter().map(|literal| Ok(read(literal)?.map(0, &mut substitute).negated())).collect()
    }

    /// Each fact says that a difference is at most 0, so their sum is. Over the integers `a < b`
    /// rounds to `a - b + 1 ≤ 0`.
    fn refute(&self, core: &[(FactId, i64)]) -> Subbranches {
        let mut sum = Sum::default();
        for &(id, multiplier) in core {
            let factor = i128::from(multiplier);
            let (left, right, slack) = match self.fact(id)? {
                Formula::Eq(left, right) => (left, right, 0),
                Formula::Le(..) | Formula::Lt(..) if factor <= 0 => return Err(Fault::Multiplier(id)),
                Formula::Le(left, right) => (left, right, 0),
                Formula::Lt(left, right) => (left, right, factor),
                _ => return Err(Fault::Shape(id, "an equality or an inequality")),
            };
            sum.add(factor, left)?;
            sum.add(-factor, right)?;
            sum.add_constant(slack)?;
        }
        match sum.uncancelled() {
            Some((coefficient, atom)) => Err(Fault::Uncancelled(format!("{coefficient}·{}", self.show(atom)))),
            None if sum.constant <= 0 => Err(Fault::Consistent(sum.constant)),
            None => Ok(Vec::new()),
        }
    }

    /// A formula and its negation are not both true.
    fn clash(&self, id: FactId, other: FactId) -> Subbranches {
        if self.fact(id)?.negated() != *self.fact(other)? {
            return Err(Fault::Shape(other, "the negation of the first"));
        }
        Ok(Vec::new())
    }

    /// Every term equals itself.
    fn reflexive(&self, id: FactId) -> Subbranches {
        match self.fact(id)? {
            Formula::Ne(left, right) if left == right => Ok(Vec::new()),
            _ => Err(Fault::Shape(id, "of the form t ≠ t")),
        }
    }
}

/// The integers that are neither null nor an actor. No count meets one.
pub fn strangers() -> Formula {
    Formula::And(vec![Term::Bound(0).is_true(), Symbol::Machine.of(Term::Bound(0)).is_false()])
}

/// What the semantics says of an `if`, a division or a count.
pub fn definition(term: &Term) -> Option<Formula> {
    let is = |value: &Term| Formula::Eq(term.clone(), value.clone());
    match term {
        Term::If(condition, then, otherwise) => Some(Formula::Or(vec![
            Formula::And(vec![(**condition).clone(), is(then)]),
            Formula::And(vec![condition.negated(), is(otherwise)]),
        ])),
        Term::Div(dividend, divisor) => Some(Formula::And(vec![
            Formula::Le(term.clone().times(*divisor), (**dividend).clone()),
            Formula::Lt((**dividend).clone(), term.clone().times(*divisor).plus(Term::Int(*divisor))),
        ])),
        Term::Count(set) if **set == strangers() => Some(Formula::Le(term.clone(), Term::Int(0))),
        Term::Count(_) => Some(Formula::Le(Term::Int(0), term.clone())),
        _ => None,
    }
}

/// A count meets null and each actor exactly once.
pub fn singleton(term: &Term) -> Formula {
    let count = Term::Count(Box::new(Formula::Eq(Term::Bound(0), term.clone())));
    Formula::Or(vec![
        Formula::And(vec![term.clone().is_true(), Symbol::Machine.of(term.clone()).is_false()]),
        Formula::Eq(count, Term::Int(1)),
    ])
}

/// The weighted sum of counts is a sum over references, so if it is positive, some summand is.
pub fn count(sets: &[(i64, Formula)]) -> Formula {
    let sum = |size: fn(Formula) -> Term| {
        sets.iter()
            .rev()
            .fold(Term::Int(0), |rest, (coefficient, set)| size(set.clone()).times(*coefficient).plus(rest))
    };
    Formula::Or(vec![
        Formula::Le(sum(|set| Term::Count(Box::new(set))), Term::Int(0)),
        Formula::exists(Formula::Lt(Term::Int(0), sum(|set| Term::choose(set, Term::Int(1), Term::Int(0))))),
    ])
}

/// A history literal, as it reads at the end of the run. `None` if it mentions any other state.
pub fn against_log(literal: &Formula) -> Option<Formula> {
    fn logged(term: &Term, _: u32) -> Option<Term> {
        let Term::App(Symbol::Sent(event), arguments) = term else { return None };
        Some(Term::App(Symbol::Logged(*event), arguments.iter().map(|argument| argument.map(0, &mut logged)).collect()))
    }
    let state = |symbol: Symbol| matches!(symbol, Symbol::Field(_) | Symbol::Handled(_) | Symbol::Lost(_));
    (!literal.mentions(state)).then(|| literal.map(0, &mut logged))
}
