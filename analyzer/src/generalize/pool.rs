//! The literals from which a node is chosen: what a model says about a few named actors and messages.

use super::exceptions::without_exceptions;
use super::hitting::{CAPACITY, Mask};
use super::naming::Class;
use super::offers::{Offer, Offers, cost};
use super::predecessor::without_implied;
use super::thresholds::Threshold;
use super::{Guess, Predecessor, Vocabulary};
use crate::decide::{Consequences, Model, Reading};
use crate::logic::{Cube, Expr, Kind};
use hindsight_certificates::{Sort, Symbol};

pub(crate) struct Literal {
    pub expr: Expr,
    pub variables: Vec<usize>,
    /// The quorum that it says its message is one of.
    pub quorum: Option<Expr>,
    pub cost: u32,
    /// The predecessor entails it, so it does not hold by chance.
    pub entailed: bool,
    /// The predecessor entails it, together with the cases of the lemmas that the state is in.
    pub(super) forced: bool,
    /// It is one of the predecessor's own.
    pub(super) stated: bool,
    /// Itself, and the literals without which it means nothing.
    pub(super) requires: Mask,
}

pub(crate) struct Pool {
    reading: Reading,
    pub sorts: Vec<Sort>,
    /// In ascending order of cost.
    pub literals: Vec<Literal>,
    /// For each variable, the literals that mention it: those that give its kind first, and then the quick ones.
    pub(super) mentions: Vec<Vec<usize>>,
    pub(super) thresholds: Vec<Threshold>,
}

impl Pool {
    pub(crate) fn new(model: &Model<'_>, predecessor: &Predecessor, vocabulary: &Vocabulary, reading: Reading) -> Pool {
        let Offers { naming, literals: mut offers, thresholds, .. } =
            Offers::new(model, predecessor, vocabulary, reading);
        let terms: Vec<Expr> = naming.variables.iter().map(|variable| variable.term.clone()).collect();
        let sort = |class: Class| match class {
            Class::Actor => Sort::Actor(None),
            Class::Message(event) => Sort::Message(event),
            Class::Of(sort, _) => sort,
        };
        offers.retain(|offer| offer.certain || offer.cost < cost::UNROLLED);
        // A collection is spoken of as a message's. One that no message has is nobody's, unless it is called a quorum.
        let mut carriers: Vec<(usize, Expr)> = Vec::new();
        for name in (0..terms.len()).filter(|variable| naming.is_name(naming.variables[*variable].class)) {
            let is_link = |it: &Expr| {
                it.kind() == Kind::Eq
                    && it[0].as_var() == Some(name)
                    && matches!(it[1].symbol(), Some(Symbol::Payload(..)))
            };
            let link = offers.iter().filter(|offer| is_link(&offer.literal)).min_by_key(|offer| offer.cost);
            carriers.extend(link.map(|offer| (name, offer.literal.clone())));
            let is_qualified =
                |offer: &Offer| offer.literal.asserted().is_some_and(|(_, atom)| atom.parts() == [Expr::var(name)]);
            if link.is_none() && !offers.iter().any(is_qualified) {
                offers.retain(|offer| !offer.literal.variables().contains(&name));
            }
        }
        offers.sort_by_key(|offer| (!offer.certain, offer.cost));
        offers.truncate(CAPACITY);
        let stated: Vec<Expr> = offers.iter().filter(|it| it.certain).map(|it| it.literal.clone()).collect();
        let mut of_step = Consequences::new(model, &model.implicant);
        let (mut of_case, mut forced) = (Consequences::new(model, &model.case), Vec::<Expr>::new());
        for offer in offers.iter_mut().filter(|offer| !offer.certain) {
            let literal = offer.literal.substitute(&terms);
            let is_forced = of_case.entail(&literal);
            offer.certain = is_forced && of_step.entail(&literal);
            offer.cost += if offer.certain {
                0
            } else {
                cost_of_chance(model, &offer.literal, is_forced || reading == Reading::Log)
            };
            forced.extend(is_forced.then(|| offer.literal.clone()));
        }
        for offer in offers.iter_mut().filter(|offer| offer.literal.mentions(|symbol| is_successor(model, symbol))) {
            offer.cost += cost::SUCCESSOR;
        }
        offers.sort_by_key(|offer| offer.cost);
        offers.extend(without_exceptions(&offers));
        while offers.len() > CAPACITY {
            offers.remove(offers.iter().rposition(|offer| !offer.certain).unwrap_or(offers.len() - 1));
        }
        offers.sort_by_key(|offer| offer.cost);
        let mut pool = Pool {
            reading,
            sorts: naming.variables.iter().map(|variable| sort(variable.class)).collect(),
            literals: Vec::new(),
            mentions: Vec::new(),
            thresholds,
        };
        let conditions: Vec<usize> = (0..offers.len())
            .filter(|other| is_existence(&offers[*other].literal) || is_typing(&offers[*other].literal))
            .collect();
        // A message that has not been sent is there only for the sake of its quorum.
        let quorum_of = |message: usize| {
            let is_sent = |other: &usize| matches!(offers[*other].literal.asserted(), Some((Symbol::Sent(_), atom)) if atom[0].as_var() == Some(message));
            let quorum =
                offers.iter().position(|offer| is_quorum(&offer.literal) && offer.literal.variables() == [message]);
            quorum.filter(|_| !conditions.iter().any(is_sent)).map(|quorum| (message, quorum))
        };
        let future: Vec<(usize, usize)> = (0..pool.sorts.len()).filter_map(quorum_of).collect();
        for (index, offer) in offers.iter().enumerate() {
            let expr = &offer.literal;
            let links = carriers.iter().filter(|(name, _)| expr.variables().contains(name));
            let links: Vec<usize> =
                links.filter_map(|(_, link)| offers.iter().position(|it| it.literal == *link)).collect();
            let variables =
                Expr::new(Kind::And, links.iter().chain([&index]).map(|at| offers[*at].literal.clone())).variables();
            let mut typed = Vec::new();
            expr.walk(&mut |part| {
                if matches!(part.symbol(), Some(Symbol::Pure(_))) {
                    typed.extend(part.parts().iter().filter_map(Expr::as_var));
                }
            });
            let needed = |other: &Expr| {
                let logged = |literal: &Expr| matches!(literal.asserted(), Some((Symbol::Logged(_), _)));
                let suffices = |first: &usize| {
                    logged(&offers[*first].literal) && subject(&offers[*first].literal) == subject(other)
                };
                let spared = !logged(other)
                    && conditions.iter().any(suffices)
                    && !expr.mentions(|symbol| matches!(symbol, Symbol::Handled(_)));
                (is_existence(other) && variables.contains(&subject(other)) && !spared)
                    || (is_typing(other) && typed.contains(&subject(other)))
            };
            let quorums = future
                .iter()
                .filter(|(message, _)| variables.contains(message) && !is_quorum(expr))
                .map(|(_, quorum)| *quorum);
            let requires = conditions
                .iter()
                .copied()
                .filter(|other| needed(&offers[*other].literal))
                .chain(quorums)
                .chain(links)
                .chain([index])
                .collect();
            pool.literals.push(Literal {
                expr: expr.clone(),
                quorum: expr.as_quorum(),
                variables: expr.variables(),
                cost: offer.cost,
                entailed: offer.certain,
                forced: offer.certain || forced.contains(expr),
                stated: stated.contains(expr),
                requires,
            });
        }
        let mut order: Vec<usize> = (0..offers.len()).collect();
        order.sort_by_key(|index| (!conditions.contains(index), offers[*index].literal.weight()));
        let mentions = |variable: usize| {
            order.iter().copied().filter(|index| pool.literals[*index].variables.contains(&variable)).collect()
        };
        Pool { mentions: (0..pool.sorts.len()).map(mentions).collect(), ..pool }
    }

    /// A predicate on the name of a set, such as being a quorum, which is to it what a type is to an actor.
    fn qualifies_name(&self, literal: &Expr) -> bool {
        let is_name = |argument: &Expr| argument.as_var().is_some_and(|variable| self.sorts[variable] == Sort::Opaque);
        matches!(literal.asserted(), Some((Symbol::Pure(_), atom)) if matches!(atom.parts(), [argument] if is_name(argument)))
    }

    /// The literals that do not hold by chance.
    pub(super) fn entailed(&self) -> Mask {
        (0..self.literals.len()).filter(|index| self.literals[*index].entailed).collect()
    }

    pub(super) fn forced(&self) -> Mask {
        (0..self.literals.len()).filter(|index| self.literals[*index].forced).collect()
    }

    /// The sets of literals that one node may be drawn from. What two quorums of one event say of the history is
    /// said by a member that they share, and a node with both would only restate its predecessor.
    pub(super) fn choices(&self) -> Vec<Mask> {
        let all = 0..self.literals.len();
        let quorums: Mask = all.clone().filter(|index| is_quorum(&self.literals[*index].expr)).collect();
        if self.reading == Reading::Now || quorums.members().count() < 2 {
            return vec![all.collect()];
        }
        let event = |quorum: usize| self.sorts[self.literals[quorum].variables[0]];
        let with_only = |quorum: usize| -> Mask {
            let is_other = |needed: usize| {
                needed != quorum && is_quorum(&self.literals[needed].expr) && event(needed) == event(quorum)
            };
            all.clone().filter(|index| !self.literals[*index].requires.members().any(is_other)).collect()
        };
        let mut choices: Vec<Mask> = Vec::new();
        for choice in quorums.members().map(with_only) {
            choices.extend((!choices.contains(&choice)).then_some(choice));
        }
        choices
    }

    /// The literals about a run. The others hold in a population that the axioms allow, so they alone are no node.
    pub(super) fn of_runs(&self) -> Mask {
        let is_of_run = |index: &usize| {
            self.literals[*index].expr.mentions(|symbol| !matches!(symbol, Symbol::Pure(_) | Symbol::Machine))
        };
        (0..self.literals.len()).filter(is_of_run).collect()
    }

    /// The literals that are left without these, and without those that need one of them.
    pub(super) fn apart_from(&self, chosen: Mask, gone: Mask) -> Mask {
        chosen.members().filter(|index| !self.literals[*index].requires.meets(gone)).collect()
    }

    pub(super) fn types(&self) -> Mask {
        (0..self.literals.len()).filter(|index| is_typing(&self.literals[*index].expr)).collect()
    }

    /// The chosen literals, and that each message has been sent unless it stands for a quorum. A node about
    /// the history needs one sent message, or it would only restate the node that it is to prove.
    pub(super) fn completed(&self, chosen: Mask) -> Mask {
        let literals = || chosen.members().map(|index| &self.literals[index]);
        let anchors: Vec<usize> = literals()
            .filter(|literal| is_quorum(&literal.expr))
            .flat_map(|literal| literal.variables.clone())
            .collect();
        let messages: Vec<usize> =
            literals().filter(|literal| is_existence(&literal.expr)).map(|literal| subject(&literal.expr)).collect();
        let last = messages
            .last()
            .filter(|_| self.reading == Reading::Log && messages.iter().all(|message| anchors.contains(message)));
        let wanted =
            |message: usize| messages.contains(&message) && (!anchors.contains(&message) || last == Some(&message));
        let sent =
            |index: &usize| is_existence(&self.literals[*index].expr) && wanted(subject(&self.literals[*index].expr));
        chosen.with((0..self.literals.len()).filter(sent).collect())
    }

    pub(super) fn cube(&self, chosen: Mask) -> Cube {
        let all: Vec<Expr> = chosen.members().map(|index| self.literals[index].expr.clone()).collect();
        Cube { sorts: self.sorts.clone(), literals: without_implied(&all) }
    }

    /// An actor that stays a variable keeps its type, and its links to the chosen messages. The
    /// samples may not need them, but without them the predecessors turn into pigeonhole arguments.
    pub(super) fn guess(&self, mut chosen: Mask, cost: u32, tidy: bool) -> Guess {
        let used = |variable: usize| {
            chosen.members().any(|index| {
                !is_typing(&self.literals[index].expr) && self.literals[index].variables.contains(&variable)
            })
        };
        let idle: Mask = chosen
            .members()
            .filter(|index| is_typing(&self.literals[*index].expr) && !used(subject(&self.literals[*index].expr)))
            .collect();
        // That some actor of a type exists seldom matters, unless it is all that there is to say.
        chosen = if idle == chosen || !tidy { chosen } else { chosen.without(idle) };
        let keeping = |chosen: Mask, wanted: &dyn Fn(&Literal) -> bool| {
            let (_, kept) = self.cube(chosen).reduced();
            let extra = self.literals.iter().enumerate().filter(|(_, literal)| {
                literal.variables.iter().all(|variable| kept.contains(variable)) && wanted(literal)
            });
            chosen.with(extra.map(|(index, _)| index).collect())
        };
        // A universal literal is about a key, which is hardly ever meant apart from the message that has it.
        let universal = chosen.members().any(|index| self.literals[index].expr.kind() == Kind::Forall);
        chosen = keeping(chosen, &|literal| {
            let attribute = |side: &Expr| matches!(side.symbol(), Some(Symbol::Target | Symbol::Payload(..)));
            let actor = |side: &Expr| {
                side.as_var().is_some_and(|variable| universal || matches!(self.sorts[variable], Sort::Actor(_)))
            };
            literal.expr.kind() == Kind::Eq
                && actor(&literal.expr[0])
                && attribute(&literal.expr[1])
                && literal.entailed
        });
        let (mut cube, _) = self
            .cube(keeping(chosen, &|literal| is_typing(&literal.expr) || self.qualifies_name(&literal.expr)))
            .reduced();
        for (variable, machine) in cube.literals.iter().filter_map(Expr::as_typing) {
            cube.sorts[variable] = Sort::Actor(Some(machine));
        }
        cube.literals.sort_by_key(|literal| {
            (literal.variables().last().copied(), !is_existence(literal) && !is_typing(literal))
        });
        Guess { cube, cost, entailed: chosen.without(self.entailed()) == Mask::default() }
    }
}

/// An order of numbers is `telling` where lemmas force it, and in the history, which has few numbers.
fn cost_of_chance(model: &Model<'_>, literal: &Expr, telling: bool) -> u32 {
    if literal.kind() == Kind::Ne && literal.parts().iter().all(|side| side.as_var().is_some()) && !telling {
        return cost::CHANCE_ORDER;
    }
    let numeric =
        literal.parts().iter().filter_map(Expr::symbol).any(|symbol| model.signature.result(symbol) == Sort::Int);
    let bound = numeric && literal.kind() != Kind::Lt && literal.parts().iter().any(|side| side.as_int().is_some());
    let is_fixed = !literal.mentions(|symbol| !matches!(symbol, Symbol::Pure(_)));
    u32::from(bound) * cost::CHANCE_BOUND
        + if numeric && !telling && !is_fixed { cost::CHANCE_ORDER } else { cost::CHANCE }
}

/// A function from an actor to another of its kind. Like an offset, it tends to come back applied once more.
fn is_successor(model: &Model<'_>, symbol: Symbol) -> bool {
    let Symbol::Pure(id) = symbol else { return false };
    let pure = &model.signature.protocol.pures[id.index()];
    matches!(pure.sort, Sort::Actor(_)) && pure.parameters == [pure.sort]
}

pub(super) fn is_existence(literal: &Expr) -> bool {
    matches!(literal.asserted(), Some((Symbol::Sent(_) | Symbol::Logged(_), atom)) if atom[0].as_var().is_some())
}

fn is_quorum(literal: &Expr) -> bool {
    !is_existence(literal) && literal.mentions(|symbol| matches!(symbol, Symbol::Logged(_)))
}

fn is_typing(literal: &Expr) -> bool {
    literal.as_typing().is_some()
}

/// The variable that an existence or typing literal is about.
fn subject(literal: &Expr) -> usize {
    literal[0][0].as_var().unwrap_or(usize::MAX)
}
