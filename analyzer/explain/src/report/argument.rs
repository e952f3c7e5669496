//! What a derivation comes to, for a reader: the nodes that it appeals to and the contradictions
//! that close its branches. Facts are numbered by position, so this follows the rules once more.
//! The checker has accepted them, and nothing is tested here.

use hindsight_data::{
    Cause, Certificate, FactId, Formula, Names, Node, NodeId, Protocol, Rule, Sort, Term, Trigger, Variable,
};
use hindsight_replay::semantics::{Obligation, Tally, against_log, count, definition, singleton};
use std::collections::HashSet;

#[derive(Default)]
pub struct Argument {
    pub appeals: Vec<Appeal>,
    /// For each use of the count rule, the sets that it compares.
    pub counts: Vec<Vec<String>>,
    pub axioms: Vec<String>,
    /// The distinct cores, the largest first: those tell the most.
    pub cores: Vec<Core>,
    /// Facts that a branch holds together with their negation.
    pub clashes: Vec<String>,
    pub rules: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Appeal {
    pub node: NodeId,
    /// The node is read against the whole run's log, and not against the present state.
    pub unrealizable: bool,
    pub substitution: Vec<String>,
}

/// Facts that sum to a contradiction, with their multipliers.
pub type Core = Vec<(i64, String)>;

impl Argument {
    pub fn violation(certificate: &Certificate, property: &Formula, derivation: &[Rule]) -> Self {
        follow(certificate, Vec::new(), Obligation::violation(property), derivation)
    }

    pub fn initial(certificate: &Certificate, node: &Node) -> Self {
        let obligation = Obligation::initial(&certificate.protocol, node.variables.len(), &node.literals);
        follow(certificate, node.variables.clone(), obligation, &node.initial)
    }

    pub fn predecessor(certificate: &Certificate, node: &Node, cause: Cause, derivation: &[Rule]) -> Self {
        let mut variables = step_variables(&certificate.protocol, cause);
        // The node's variables keep the names that they have in its sentence.
        for variable in &mut variables {
            while node.variables.iter().any(|own| own.name == variable.name) {
                variable.name.push('′');
            }
        }
        variables.extend(node.variables.iter().cloned());
        let obligation = Obligation::predecessor(&certificate.protocol, node.variables.len(), &node.literals, cause);
        let made = |send: usize| Variable { name: format!("sent{}", send + 1), sort: Sort::Int };
        variables.extend((0..obligation.variables - variables.len()).map(made));
        follow(certificate, variables, obligation, derivation)
    }
}

fn step_variables(protocol: &Protocol, cause: Cause) -> Vec<Variable> {
    let (mut variables, sort) = match cause {
        Cause::Loss(event) => (Vec::new(), Sort::Message(event)),
        Cause::Transition(id) => {
            let transition = &protocol.transitions[id.index()];
            let sort = if let Trigger::Message(event) = transition.trigger { Sort::Message(event) } else { Sort::Int };
            (transition.variables(), sort)
        }
    };
    variables.push(Variable { name: "msg".to_owned(), sort });
    variables
}

struct Branch<'a> {
    certificate: &'a Certificate,
    variables: Vec<Variable>,
    /// How many of the variables are the obligation's, and not witnesses.
    given: usize,
    facts: Vec<Formula>,
    argument: Argument,
}

fn follow(certificate: &Certificate, variables: Vec<Variable>, obligation: Obligation, rules: &[Rule]) -> Argument {
    let given = variables.len();
    let mut open = vec![(0, given, Formula::And(obligation.facts))];
    let mut branch = Branch { certificate, variables, given, facts: Vec::new(), argument: Argument::default() };
    for rule in rules {
        let Some((facts, variables, fact)) = open.pop() else { break };
        branch.facts.truncate(facts);
        branch.variables.truncate(variables);
        branch.facts.extend(fact.conjuncts().into_iter().cloned());
        let Some(subbranches) = branch.apply(rule) else { break };
        open.extend(subbranches.into_iter().rev().map(|fact| (branch.facts.len(), branch.variables.len(), fact)));
    }
    let Argument { appeals, counts, axioms, cores, clashes, .. } = branch.argument;
    let mut cores = distinct(cores);
    cores.sort_by_key(|core| std::cmp::Reverse(core.len()));
    Argument {
        appeals: distinct(appeals),
        counts: distinct(counts),
        axioms: distinct(axioms),
        cores,
        clashes: distinct(clashes),
        rules: rules.len(),
    }
}

fn distinct<T: Clone + Eq + std::hash::Hash>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.retain(|item| seen.insert(item.clone()));
    items
}

impl<'a> Branch<'a> {
    fn names(&self) -> Names<'a> {
        Names::new(&self.certificate.protocol, &self.variables)
    }

    fn fact(&self, id: FactId) -> Option<&Formula> {
        self.facts.get(id.index())
    }

    fn apply(&mut self, rule: &Rule) -> Option<Vec<Formula>> {
        let protocol = &self.certificate.protocol;
        Some(match rule {
            Rule::Split { formula } => vec![formula.clone(), formula.negated()],
            Rule::Cases { fact } => match self.fact(*fact)?.clone() {
                Formula::Or(parts) => parts,
                Formula::Ne(left, right) => vec![Formula::Lt(left.clone(), right.clone()), Formula::Lt(right, left)],
                _ => return None,
            },
            Rule::Witness { fact } => {
                let Formula::Exists(body) = self.fact(*fact)?.clone() else { return None };
                let (index, name) = (self.variables.len(), format!("w{}", self.variables.len() - self.given + 1));
                self.variables.push(Variable { name, sort: protocol.binder_sort(&body) });
                vec![body.open(&[Term::Var(index as u32)])]
            }
            Rule::Instantiate { fact, term } => {
                let Formula::Forall(body) = self.fact(*fact)? else { return None };
                vec![body.open(std::slice::from_ref(term))]
            }
            Rule::Axiom { axiom } => {
                let axiom = protocol.axioms.get(axiom.index())?;
                self.argument.axioms.extend((!axiom.typing).then(|| Names::new(protocol, &[]).formula(&axiom.formula)));
                vec![axiom.formula.clone()]
            }
            Rule::Define { term } => vec![definition(term)?],
            Rule::Rewrite { equality, fact, reverse } => {
                let Formula::Eq(left, right) = self.fact(*equality)? else { return None };
                let (from, to) = if *reverse { (right, left) } else { (left, right) };
                vec![self.fact(*fact)?.map(0, &mut |term, _| (term == from).then(|| to.clone()))]
            }
            Rule::History { fact } => vec![history(self.fact(*fact)?)?],
            Rule::Singleton { term } => vec![singleton(term)],
            Rule::Count { sets } => {
                let names = self.names();
                let size = |(_, set): &(i64, Formula)| names.term(&Term::Count(Box::new(set.clone())));
                self.argument.counts.push(sets.iter().map(size).collect());
                vec![count(sets)]
            }
            Rule::Entail { node, terms } => self.appeal(*node, terms, false)?,
            Rule::Unrealizable { node, terms } => self.appeal(*node, terms, true)?,
            Rule::Refute { core } => self.refute(core)?,
            Rule::Clash { fact, other } => self.clash(*fact.min(other))?,
            Rule::Reflexive { .. } => Vec::new(),
        })
    }

    fn appeal(&mut self, id: NodeId, terms: &[Term], unrealizable: bool) -> Option<Vec<Formula>> {
        let node = self.certificate.nodes.get(id.index())?;
        let (here, there) = (self.names(), Names::new(&self.certificate.protocol, &node.variables));
        let pairs = (0..node.variables.len() as u32)
            .zip(terms)
            .map(|(index, term)| (there.term(&Term::Var(index)), here.term(term)));
        let substitution = pairs.filter(|(name, value)| name != value).map(|(name, value)| name + " := " + &value);
        self.argument.appeals.push(Appeal { node: id, unrealizable, substitution: substitution.collect() });
        if let Some(tally) = Tally::of(&node.literals) {
            return tally.balance(node.variables.len(), terms).ok();
        }
        let read = |literal: &Formula| if unrealizable { against_log(literal) } else { Some(literal.clone()) };
        node.literals.iter().map(|literal| Some(read(literal)?.substitute(terms).negated())).collect()
    }

    fn refute(&mut self, core: &[(FactId, i64)]) -> Option<Vec<Formula>> {
        if core.iter().filter_map(|(id, _)| self.fact(*id)).any(is_bookkeeping) {
            return Some(Vec::new());
        }
        let names = self.names();
        let core = core.iter().map(|(id, multiplier)| Some((*multiplier, names.formula(self.fact(*id)?))));
        self.argument.cores.push(core.collect::<Option<Core>>()?);
        Some(Vec::new())
    }

    fn clash(&mut self, id: FactId) -> Option<Vec<Formula>> {
        let fact = self.fact(id)?;
        let shown = (!is_bookkeeping(fact)).then(|| self.names().formula(fact));
        self.argument.clashes.extend(shown);
        Some(Vec::new())
    }
}

/// A fact about constants alone, or about a conditional term. The branches that these close only go through
/// the cases of an update or of a count, and the facts that the cases lead to are shown.
fn is_bookkeeping(fact: &Formula) -> bool {
    let (mut conditional, mut constant) = (false, true);
    fact.walk(0, &mut |term: &Term, _: u32| {
        conditional |= matches!(term, Term::If(..));
        constant &= !matches!(term, Term::Var(_) | Term::App(..) | Term::Count(_));
    });
    conditional || constant
}

fn history(fact: &Formula) -> Option<Formula> {
    use hindsight_data::Symbol::{Handled, Logged, Sent};
    let Formula::Ne(Term::App(symbol, message), _) = fact else { return None };
    let next = match symbol {
        Handled(event) => Sent(*event),
        Sent(event) => Logged(*event),
        _ => return None,
    };
    Some(Term::App(next, message.clone()).is_true())
}
