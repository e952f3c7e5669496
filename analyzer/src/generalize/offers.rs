//! What a branch entails, written over variables for its actors, messages and keys.

use super::pool::cost;
use super::{Level, Scope, Units};
use crate::logic::{Expr, Kind, Linear, Truth};
use crate::prover::{Branch, Reading, Source};
use hindsight_certificates::{MachineId, Sort, Symbol};

/// How many ways of writing one literal are offered.
const VARIANTS: usize = 8;

pub(super) struct Offers {
    pub sorts: Vec<Sort>,
    /// The branch's term for each variable.
    pub terms: Vec<Expr>,
    /// Each with its cost.
    pub literals: Vec<(u32, Expr)>,
}

struct Builder<'a> {
    branch: &'a Branch<'a>,
    units: &'a Units,
    scope: Scope<'a>,
    sorts: Vec<Sort>,
    terms: Vec<Expr>,
    /// Each way to write a normal term of the branch over the pool's variables.
    forms: Vec<(Expr, Expr)>,
    literals: Vec<(u32, Expr)>,
}

pub(super) fn offers(branch: &Branch<'_>, units: &Units, scope: Scope<'_>) -> Offers {
    let mut builder =
        Builder { branch, units, scope, sorts: Vec::new(), terms: Vec::new(), forms: Vec::new(), literals: Vec::new() };
    builder.messages();
    builder.atoms();
    builder.universals();
    builder.symbolic();
    builder.numeric();
    Offers { sorts: builder.sorts, terms: builder.terms, literals: builder.literals }
}

impl Builder<'_> {
    fn offer(&mut self, cost: u32, literal: Expr) {
        let mirrored = |old: &Expr| {
            matches!(old.kind(), Kind::Eq | Kind::Ne)
                && old.kind() == literal.kind()
                && old[0] == literal[1]
                && old[1] == literal[0]
        };
        match self.literals.iter_mut().find(|(_, old)| *old == literal || mirrored(old)) {
            Some((old, _)) => *old = cost.min(*old),
            None => self.literals.push((cost, literal)),
        }
    }

    fn named(&self, term: &Expr) -> Option<Expr> {
        self.terms.iter().position(|other| other == term).map(Expr::var)
    }

    /// A variable for a normal term that is used as an argument. Messages are named beforehand.
    fn name(&mut self, term: &Expr) -> Option<Expr> {
        let sort = self.branch.sort(term);
        if term.as_int().is_some() || matches!(sort, Sort::Message(_)) {
            return term.as_int().map(Expr::int).or_else(|| self.named(term));
        }
        self.named(term)
            .or_else(|| Some(self.declare(term, if matches!(sort, Sort::Actor(_)) { Sort::Actor(None) } else { sort })))
    }

    fn declare(&mut self, term: &Expr, sort: Sort) -> Expr {
        let variable = Expr::var(self.terms.len());
        self.terms.push(term.clone());
        self.sorts.push(sort);
        self.forms.push((term.clone(), variable.clone()));
        variable
    }

    fn messages(&mut self) {
        let (branch, scope) = (self.branch, self.scope);
        for (symbol, atom) in branch.literals.iter().filter_map(|fact| branch.fact(*fact).asserted()) {
            let Symbol::Logged(event) = symbol else { continue };
            let holds = |symbol: Symbol| branch.truth(&Expr::app(symbol, &atom[0]).is_true());
            let (existence, cost) = match (self.scope.reading, holds(Symbol::Sent(event))) {
                (Reading::Log, _) | (_, Truth::True) => (Symbol::Sent(event), cost::MESSAGE),
                (_, Truth::Unknown) if self.scope.level == Level::Everything => (symbol, cost::FUTURE_MESSAGE),
                _ => continue,
            };
            let message = self.declare(&atom[0], Sort::Message(event));
            self.offer(cost, Expr::app(existence, &message).is_true());
            for status in
                [Symbol::Handled(event), Symbol::Lost(event)].into_iter().filter(|_| scope.reading == Reading::Now)
            {
                let literal = Expr::app(status, &message).is_true();
                match holds(status) {
                    Truth::True => self.offer(cost::PENDING, literal),
                    Truth::False => self.offer(
                        cost::PENDING + u32::from(status == Symbol::Lost(event)) * cost::OFFSET,
                        literal.negated(),
                    ),
                    Truth::Unknown => {}
                }
            }
            for attribute in [Symbol::Sender, Symbol::Target] {
                let term = branch.normal(&Expr::app(attribute, &atom[0]));
                if branch.terms().contains(&term) {
                    self.name(&term);
                }
            }
        }
    }

    fn usable(&self, atom: &Expr) -> bool {
        let now = self.scope.reading == Reading::Now;
        match atom.kind() {
            Kind::App(Symbol::Field(_)) => now,
            Kind::App(Symbol::Machine) if atom[0].as_int().is_some() => false,
            Kind::App(symbol) => matches!(
                symbol,
                Symbol::Machine | Symbol::Pure(_) | Symbol::Sender | Symbol::Target | Symbol::Payload(..)
            ),
            Kind::Count if atom.as_population().is_some() => true,
            Kind::Count
                if (atom.has_if() && !is_over_log(atom))
                    || atom[0].sole_member().is_some()
                    || atom.mentions(|symbol| matches!(symbol, Symbol::Origin | Symbol::Member)) =>
            {
                false
            }
            Kind::Div(_) => self.scope.level == Level::Everything && !atom.any(&mut |part| part.kind() == Kind::Count),
            Kind::Count => now && (self.scope.level == Level::Everything || is_over_log(atom)),
            _ => false,
        }
    }

    /// The same over the pool's variables, with each closed part of it named.
    fn abstracted(&mut self, expr: &Expr) -> Option<Expr> {
        let mut complete = true;
        let result = expr.with_parts(|part| {
            let is_term =
                matches!(part.kind(), Kind::Var(_) | Kind::App(_) | Kind::Add | Kind::Scale(_) | Kind::Div(_));
            let new = if is_term && part.is_closed() { self.name(part) } else { self.abstracted(part) };
            complete &= new.is_some();
            new.unwrap_or_else(|| part.clone())
        });
        complete.then_some(result)
    }

    fn atoms(&mut self) {
        let branch = self.branch;
        for atom in branch.terms() {
            if self.usable(atom)
                && let Some(form) = self.abstracted(atom)
            {
                let normal = branch.rewrite_of(atom).map_or(atom, |rewrite| &rewrite.to);
                if matches!(branch.sort(atom), Sort::Actor(_)) {
                    self.name(normal);
                }
                self.forms.push((normal.clone(), form));
            }
        }
    }

    fn universals(&mut self) {
        let (branch, scope) = (self.branch, self.scope);
        for fact in branch.universals.iter().filter(|fact| branch.source(**fact) == Source::Own) {
            let formula = branch.normal(branch.fact(*fact));
            let of_actors = is_over_log(&formula) && matches!(formula.range(), Sort::Actor(_));
            if scope.reading == Reading::Now
                && (scope.level >= Level::Universals || of_actors)
                && !formula.mentions(|symbol| matches!(symbol, Symbol::Origin | Symbol::Member))
                && let Some(literal) = self.abstracted(&formula)
            {
                let mut inside = Vec::new();
                formula.walk(&mut |part| {
                    inside.extend(
                        (part.is_closed() && part.symbol().is_some() && !branch.terms().contains(part))
                            .then(|| part.clone()),
                    )
                });
                for atom in inside.iter().filter(|atom| self.named(atom).is_some()).collect::<Vec<&Expr>>() {
                    let form = self.abstracted(atom);
                    self.forms.extend(form.map(|form| (atom.clone(), form)));
                }
                self.offer(if is_over_log(&formula) { cost::LOG } else { cost::UNIVERSAL + formula.weight() }, literal);
            }
        }
    }

    fn sort(&self, form: &Expr) -> Sort {
        self.branch.signature.sort(form, &self.sorts)
    }

    /// An actor or a message is always written as its variable.
    fn ways(&self, term: &Expr) -> Vec<Expr> {
        match term.kind() {
            Kind::Int(_) => vec![term.clone()],
            _ if matches!(self.branch.sort(term), Sort::Actor(_) | Sort::Message(_)) => {
                self.named(term).into_iter().collect()
            }
            Kind::Add | Kind::Scale(_) | Kind::Eq | Kind::Ne | Kind::Le | Kind::Lt => {
                let extend = |all: Vec<Vec<Expr>>, part: &Expr| {
                    let ways = self.ways(part);
                    all.iter()
                        .flat_map(|start| ways.iter().map(|way| [&start[..], std::slice::from_ref(way)].concat()))
                        .take(VARIANTS)
                        .collect()
                };
                term.parts()
                    .iter()
                    .fold(vec![Vec::new()], extend)
                    .into_iter()
                    .map(|parts| Expr::new(term.kind(), parts))
                    .collect()
            }
            _ => self.forms.iter().filter(|(normal, _)| normal == term).map(|(_, form)| form.clone()).collect(),
        }
    }

    /// Equalities and disequalities of everything but numbers.
    fn symbolic(&mut self) {
        let branch = self.branch;
        let forms = self.forms.clone();
        for (position, (normal, form)) in forms.iter().enumerate() {
            match (self.sort(form), normal.as_int()) {
                (Sort::Int, _) => {}
                (Sort::Bool, Some(value)) => {
                    self.offer(cost::PLAIN, if value == 0 { form.is_true().negated() } else { form.is_true() })
                }
                (_, Some(_)) => self.offer(
                    if form.symbol() == Some(Symbol::Machine) { cost::TYPE } else { cost::PLAIN },
                    form.equals(normal),
                ),
                (Sort::Actor(_), None) => {
                    let variable = self.named(normal).filter(|variable| variable != form);
                    variable.into_iter().for_each(|variable| self.offer(cost::LINK, variable.equals(form)));
                }
                (_, None) => {
                    for (_, other) in forms[..position].iter().filter(|(other, _)| other == normal) {
                        self.offer(
                            if other.as_var().or(form.as_var()).is_some() { cost::LINK } else { cost::PLAIN },
                            other.equals(form),
                        );
                    }
                }
            }
            if form.symbol() == Some(Symbol::Machine) {
                for machine in self.senders_of(&form[0]) {
                    if branch.comparison(Kind::Ne, normal, &Expr::int(machine.tag())) == Truth::True {
                        self.offer(cost::TYPE - 1, form[0].is_a(machine).negated());
                    }
                }
            }
        }
        let terms = self.terms.clone();
        for (variable, term) in terms.iter().enumerate() {
            for (other, other_term) in terms[..variable].iter().enumerate() {
                let types = [term, other_term].map(|term| branch.normal(&Expr::app(Symbol::Machine, term)).as_int());
                let alike = self.sorts[variable] == self.sorts[other]
                    && types[0].zip(types[1]).is_none_or(|(left, right)| left == right);
                if alike
                    && matches!(self.sorts[other], Sort::Actor(_) | Sort::Message(_))
                    && branch.comparison(Kind::Ne, term, other_term) == Truth::True
                {
                    self.offer(cost::DISTINCT, Expr::var(other).equals(&Expr::var(variable)).negated());
                }
            }
        }
        for literal in
            branch.literals.iter().map(|fact| branch.fact(*fact)).filter(|literal| literal.kind() == Kind::Ne)
        {
            let cost = match branch.sort(&literal[0]) {
                Sort::Actor(_) | Sort::Message(_) => cost::DISTINCT,
                _ if literal.parts().iter().any(|side| matches!(side.kind(), Kind::Add | Kind::Scale(_))) => {
                    cost::OFFSET
                }
                _ => cost::PLAIN,
            };
            for way in self.ways(literal).into_iter().filter(|way| !self.is_threshold(way)).collect::<Vec<Expr>>() {
                self.offer(cost, way);
            }
        }
    }

    /// The machines that could have sent a message whose sender is this variable.
    fn senders_of(&self, variable: &Expr) -> Vec<MachineId> {
        let sent = self.forms.iter().filter(|(normal, form)| {
            form.symbol() == Some(Symbol::Sender) && self.named(normal).as_ref() == Some(variable)
        });
        let events = sent
            .filter_map(|(_, form)| if let Sort::Message(event) = self.sort(&form[0]) { Some(event) } else { None });
        events.flat_map(|event| self.branch.signature.senders(event)).collect()
    }

    fn is_summarized(&self, form: &Expr) -> bool {
        form.mentions(|symbol| matches!(symbol, Symbol::Field(field) if self.scope.summarized.contains(&field)))
    }

    fn is_threshold(&self, literal: &Expr) -> bool {
        self.is_summarized(literal) && literal[1].as_int() != Some(0)
    }

    /// The order of comparable numbers, and then whatever else the arithmetic says.
    fn numeric(&mut self) {
        let branch = self.branch;
        let numbers: Vec<(Expr, Expr)> =
            self.forms.iter().filter(|(_, form)| self.sort(form) == Sort::Int).cloned().collect();
        for (position, (normal, form)) in numbers.iter().enumerate() {
            let mut constants = form.symbol().map_or(Vec::new(), |symbol| self.units.constants(symbol));
            constants.extend(normal.as_int());
            constants.retain(|value| *value == 0 || !self.is_summarized(form));
            for value in constants.into_iter().map(Expr::int) {
                self.order((normal, form), (&value, &value), if form.kind() == Kind::Count { cost::LINK } else { 0 });
            }
            for (other_normal, other) in &numbers[..position] {
                if form.as_var().or(other.as_var()).is_some() && normal == other_normal {
                    self.offer(cost::LINK, other.equals(form));
                }
                let comparable =
                    form.symbol().zip(other.symbol()).is_some_and(|(left, right)| self.units.comparable(left, right));
                let keyed = (form.as_var().is_some() || other.as_var().is_some())
                    && form.kind() != Kind::Count
                    && other.kind() != Kind::Count;
                let same = normal == other_normal
                    && normal.as_int().is_none()
                    && !self.is_summarized(form)
                    && !self.is_summarized(other);
                if comparable || keyed || same {
                    self.order((normal, form), (other_normal, other), 1);
                }
            }
        }
        let expressible = |atom: &Expr| self.ways(atom).iter().any(|way| !self.is_summarized(way));
        let mut rows = branch.system().project(expressible);
        for (term, variable) in self
            .terms
            .iter()
            .zip(0..)
            .filter(|(term, _)| matches!(term.kind(), Kind::Add | Kind::Scale(_)))
            .map(|(term, index)| (term.clone(), index))
            .collect::<Vec<(Expr, usize)>>()
        {
            for way in self.ways(&term) {
                self.offer(cost::OFFSET, Expr::var(variable).equals(&way));
            }
        }
        rows.retain(|row| !row.atoms.is_empty());
        for row in rows {
            let cost = row_cost(&row);
            for way in
                self.ways(&row.at_most_zero()).into_iter().filter(|way| !self.is_summarized(way)).collect::<Vec<Expr>>()
            {
                self.offer(cost, way);
            }
        }
    }

    /// Each side is a normal term and its form.
    fn order(&mut self, left: (&Expr, &Expr), right: (&Expr, &Expr), extra: u32) {
        let branch = self.branch;
        let (forward, backward) =
            (branch.comparison(Kind::Le, left.0, right.0), branch.comparison(Kind::Le, right.0, left.0));
        // "At most 0" would come back as "at most 1": it is a threshold like any other.
        let strictly = self.is_summarized(left.1) && right.1.as_int().is_some();
        let ordered =
            [left.1, right.1].iter().all(|form| form.symbol().is_none_or(|symbol| self.units.is_ordered(symbol)));
        for (small, large, below, above) in [(left.1, right.1, forward, backward), (right.1, left.1, backward, forward)]
        {
            if below == Truth::True && ordered && !strictly {
                self.offer(cost::PLAIN + extra, Expr::binary(Kind::Le, small, large));
            }
            if above == Truth::False && ordered {
                self.offer(cost::STRICT + extra, Expr::binary(Kind::Lt, small, large));
            }
            if above == Truth::False {
                self.offer(cost::PLAIN + 1 + extra, left.1.equals(right.1).negated());
            }
        }
        if (forward, backward) == (Truth::True, Truth::True) && !strictly {
            self.offer(cost::EQUAL + extra, left.1.equals(right.1));
        }
    }
}

/// It reads the log, and any other state only through closed terms, which get names.
fn is_over_log(expr: &Expr) -> bool {
    let changes = |part: &Expr| {
        !part.is_closed()
            && matches!(part.symbol(), Some(Symbol::Field(_) | Symbol::Sent(_) | Symbol::Handled(_) | Symbol::Lost(_)))
    };
    expr.mentions(|symbol| matches!(symbol, Symbol::Logged(_))) && !expr.any(&mut |part| changes(part))
}

fn row_cost(row: &Linear) -> u32 {
    let offset = row.constant.unsigned_abs().min(20) as u32;
    match &row.atoms[..] {
        atoms if atoms.iter().any(|(atom, _)| is_over_log(atom)) => {
            cost::LOG + atoms.len() as u32 * 2 - u32::from(atoms.len() == 2) * 3
        }
        [_] => cost::LOG + offset,
        atoms => cost::OFFSET + 5 * atoms.len() as u32 + offset,
    }
}
