//! Nodes and derivations as hexadecimal numbers, which `Hindsight/Internal/Decode.lean` reads from the
//! lowest digit. A mistake here can only make Lean reject a proof.
//!
//! | Code | Fields, lowest first, with their digits |
//! |---|---|
//! | no arguments, end of a list | 0 |
//! | variable, index, constant | 1, 2 or 3 (1); the number |
//! | application, operator, binder | 4, 5 or 6 (1); a hash (4); the lengths of two parts (5 each); the parts; the head |
//! | list | 1 (1); a hash (4); the length of the first item (5); that item; the rest |
//! | rule | its tag (1); a hash (4); a fact, node or axiom (4); what else it has |
//!
//! Lean skips the hashes. Its kernel's tables hash a number by its lowest digits alone, so without them codes of
//! one shape would collide, and a derivation's time would grow with the square of its length.

use crate::Error;
use hindsight_certificates::{Formula, Rule, Symbol, Term};

pub(crate) const ARITY: Error = Error::Malformed("a symbol has the wrong number of arguments");

/// Digits, lowest first.
#[derive(Default)]
pub(crate) struct Code(Vec<u8>);

type Packed = Result<Code, Error>;

#[derive(Clone, Copy)]
enum Operator {
    Eq,
    Ne,
    Choose,
    Pair,
    Add,
    And,
    Or,
    Le,
    Lt,
    Cons,
    Scale,
    Div,
}

impl Code {
    fn number(mut value: u128) -> Code {
        let mut digits = Vec::new();
        while value > 0 {
            digits.push((value % 16) as u8);
            value /= 16;
        }
        Code(digits)
    }

    fn digit(value: u8) -> Code {
        Code(vec![value])
    }

    fn then(mut self, higher: Code) -> Code {
        self.0.extend(higher.0);
        self
    }

    fn padded(mut self, digits: usize) -> Code {
        self.0.resize(digits, 0);
        self
    }

    fn length(&self) -> Packed {
        let length = Code::number(self.0.len() as u128);
        if length.0.len() > 5 { Err(Error::TooLarge("a formula has too many parts")) } else { Ok(length.padded(5)) }
    }

    /// The tag, a hash of this code, and the code.
    fn tagged(self, tag: u8) -> Code {
        let mix = |hash: u32, digit: &u8| (hash ^ u32::from(*digit)).wrapping_mul(16_777_619);
        let hash = self.0.iter().fold(2_166_136_261, mix);
        Code::digit(tag).then(Code::number(((hash >> 16) ^ (hash & 0xffff)).into()).padded(4)).then(self)
    }

    /// A Lean term for the number.
    pub(crate) fn literal(&self) -> String {
        let digits = self.0.iter().rev().filter_map(|digit| char::from_digit((*digit).into(), 16));
        format!("nat_lit 0x0{}", digits.collect::<String>())
    }
}

fn id(value: u32) -> Packed {
    let value = u16::try_from(value).map_err(|_| Error::TooLarge("it refers to a position above 65,535"))?;
    Ok(Code::number(value.into()).padded(4))
}

/// Even numbers are 0, 1, …, and odd ones -1, -2, ….
fn zigzag(value: i64) -> u128 {
    2 * u128::from(value.unsigned_abs()) - u128::from(value < 0)
}

fn constant(number: u128) -> Code {
    Code::digit(3).then(Code::number(number))
}

fn branch(kind: u8, head: Code, left: Code, right: Code) -> Packed {
    Ok(left.length()?.then(right.length()?).then(left).then(right).then(head).tagged(kind))
}

fn operation(operator: Operator, left: Code, right: Code) -> Packed {
    branch(5, Code::digit(operator as u8), left, right)
}

fn by_constant(operator: Operator, constant: i64, operand: &Term) -> Packed {
    branch(5, Code::digit(operator as u8).then(Code::number(zigzag(constant))), term(operand)?, Code::default())
}

fn binder(number: u8, body: &Formula) -> Packed {
    branch(6, Code::digit(number), formula(body)?, Code::default())
}

fn chain<T>(operator: Operator, items: &[T], pack: fn(&T) -> Packed, end: Code) -> Packed {
    items.iter().try_rfold(end, |rest, item| operation(operator, pack(item)?, rest))
}

fn application(symbol: Symbol, arguments: &[Term]) -> Packed {
    let (tag, position, part) = match symbol {
        Symbol::Field(field) => (0, field.0, 0),
        Symbol::Machine => (1, 0, 0),
        Symbol::Sent(event) => (2, event.0, 0),
        Symbol::Handled(event) => (3, event.0, 0),
        Symbol::Sender => (4, 0, 0),
        Symbol::Target => (5, 0, 0),
        Symbol::Payload(event, part) => (6, event.0, part),
        Symbol::Logged(event) => (7, event.0, 0),
        Symbol::Lost(event) => (8, event.0, 0),
        Symbol::Pure(pure) => (9, pure.0, 0),
        Symbol::Origin => (10, 0, 0),
        Symbol::Member => (11, 0, 0),
    };
    let (subject, further) = match (symbol, arguments) {
        (Symbol::Pure(_), _) => (Code::default(), arguments),
        (_, [subject, further @ ..]) => (term(subject)?, further),
        (_, []) => return Err(ARITY),
    };
    let head = Code::digit(tag).then(id(position)?).then(Code::number(part.into()));
    branch(4, head, subject, chain(Operator::Cons, further, term, Code::default())?)
}

pub(crate) fn term(value: &Term) -> Packed {
    match value {
        Term::Var(index) => Ok(Code::digit(1).then(Code::number((*index).into()))),
        Term::Bound(index) => Ok(Code::digit(2).then(Code::number((*index).into()))),
        Term::Int(value) => Ok(constant(2 + zigzag(*value))),
        Term::App(symbol, arguments) => application(*symbol, arguments),
        Term::Add(left, right) => operation(Operator::Add, term(left)?, term(right)?),
        Term::Scale(factor, operand) => by_constant(Operator::Scale, *factor, operand),
        Term::Div(operand, divisor) => by_constant(Operator::Div, *divisor, operand),
        Term::If(condition, yes, no) => {
            operation(Operator::Choose, formula(condition)?, operation(Operator::Pair, term(yes)?, term(no)?)?)
        }
        Term::Count(body) => binder(0, body),
    }
}

fn formula(value: &Formula) -> Packed {
    match value {
        Formula::Eq(left, right) => operation(Operator::Eq, term(left)?, term(right)?),
        Formula::Ne(left, right) => operation(Operator::Ne, term(left)?, term(right)?),
        Formula::Le(left, right) => operation(Operator::Le, term(left)?, term(right)?),
        Formula::Lt(left, right) => operation(Operator::Lt, term(left)?, term(right)?),
        Formula::And(parts) => chain(Operator::And, parts, formula, constant(0)),
        Formula::Or(parts) => chain(Operator::Or, parts, formula, constant(1)),
        Formula::Exists(body) => binder(1, body),
        Formula::Forall(body) => binder(2, body),
    }
}

fn list<T>(items: &[T], pack: impl Fn(&T) -> Packed) -> Packed {
    items.iter().try_rfold(Code::default(), |rest: Code, item: &T| {
        let item = pack(item)?;
        Ok(item.length()?.then(item).then(rest).tagged(1))
    })
}

fn rule(rule: &Rule) -> Packed {
    let (tag, position, rest) = match rule {
        Rule::Split { formula: condition } => (0, 0, formula(condition)?),
        Rule::Cases { fact } => (1, fact.0, Code::default()),
        Rule::Witness { fact } => (2, fact.0, Code::default()),
        Rule::Instantiate { fact, term: value } => (3, fact.0, term(value)?),
        Rule::Axiom { axiom } => (4, axiom.0, Code::default()),
        Rule::Define { term: value } => (5, 0, term(value)?),
        Rule::Rewrite { equality, fact, reverse } => (7 - u8::from(*reverse), fact.0, Code::number(equality.0.into())),
        Rule::History { fact } => (8, fact.0, Code::default()),
        Rule::Singleton { term: value } => (9, 0, term(value)?),
        Rule::Count { sets } => {
            (10, 0, list(sets, |(weight, set)| Ok(Code::number(zigzag(*weight)).padded(16).then(formula(set)?)))?)
        }
        Rule::Entail { node, terms } => (11, node.0, list(terms, term)?),
        Rule::Unrealizable { node, terms } => (12, node.0, list(terms, term)?),
        Rule::Refute { core } => {
            (13, 0, list(core, |(fact, multiplier)| Ok(id(fact.0)?.then(Code::number(zigzag(*multiplier)))))?)
        }
        Rule::Clash { fact, other } => (14, fact.0, Code::number(other.0.into())),
        Rule::Reflexive { fact } => (15, fact.0, Code::default()),
    };
    Ok(id(position)?.then(rest).tagged(tag))
}

pub(crate) fn formulas(formulas: &[Formula]) -> Packed {
    list(formulas, formula)
}

pub(crate) fn rules(rules: &[Rule]) -> Packed {
    list(rules, rule)
}
