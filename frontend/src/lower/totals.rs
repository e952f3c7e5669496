//! Keeps the field of each `sum` equal to it. The sum is 0 at first, and a step changes only the weights of its own
//! actor, of the message that it handles and of those that it sends. So it adds those changes to the field.

use crate::build::{Builder, Summed, Total};
use crate::diagnostic::Fault;
use crate::logic::{self, Shape, THIS, ZERO, and, conjuncts, rewrite, rewrite_formula};
use crate::source::File;
use hindsight_certificates::{EventId, Formula, Network, Protocol, Send, Symbol, Term, Transition, Trigger, Update};

/// In bytes. A longer sum, or one with a comment, keeps a number for its name.
const LONGEST_NAME: usize = 400;

pub fn keep(builder: &mut Builder, total: &Total) -> Result<(), Fault> {
    admit(&builder.protocol, total, builder.network)?;
    let old = Symbol::Field(total.field).of(ZERO);
    for position in 0..builder.protocol.transitions.len() {
        let transition = &builder.protocol.transitions[position];
        let changes = match total.over {
            Summed::Actors(machine) if machine == transition.machine => of_actor(transition, &total.weight),
            Summed::Actors(_) => Vec::new(),
            Summed::Messages(event) => of_messages(transition, event, total)?,
        };
        let value = logic::sum(changes.iter().map(|(sign, change)| (*sign, change)).chain([(1, &old)]));
        let value = value.ok_or_else(|| total.span.limit("a factor of this is too large", "use a smaller unit"))?;
        builder.admit(Shape::of_all([&value]), total.span)?;
        let update = (value != old).then_some(Update { field: total.field, actor: ZERO, value });
        builder.protocol.transitions[position].updates.extend(update);
    }
    Ok(())
}

/// Calls each field what the source calls its total, so that a lemma which is printed with it is valid P.
pub fn name(builder: &mut Builder, files: &[File]) {
    for Total { field, span, .. } in &builder.totals {
        let text = files[span.file].text[span.start..span.end].split_whitespace().collect::<Vec<&str>>().join(" ");
        let is_whole = text.matches('(').count() == text.matches(')').count();
        if text.len() <= LONGEST_NAME && is_whole && !text.contains("//") && !text.contains("/*") {
            builder.protocol.fields[field.index()].name =
                if text.starts_with('(') { text } else { format!("({text})") };
        }
    }
}

/// Refuses a weight that could change in any other way, or that is not 0 at first.
fn admit(protocol: &Protocol, total: &Total, network: Network) -> Result<(), Fault> {
    let mut read: Vec<(Symbol, bool)> = Vec::new();
    total.weight.walk(0, &mut |term: &Term, _| {
        if let Term::App(symbol, arguments) = term {
            read.push((*symbol, arguments.first() == Some(&THIS)));
        }
    });
    let is_allowed = |(symbol, is_own): &(Symbol, bool)| match (*symbol, total.over) {
        (Symbol::Machine | Symbol::Pure(_), _) => true,
        (Symbol::Field(id), Summed::Actors(machine)) => *is_own && protocol.fields[id.index()].machine == Some(machine),
        (Symbol::Sender | Symbol::Target, Summed::Messages(_)) => *is_own,
        (
            Symbol::Sent(own) | Symbol::Handled(own) | Symbol::Lost(own) | Symbol::Payload(own, _),
            Summed::Messages(event),
        ) => *is_own && own == event,
        _ => false,
    };
    let reads = |test: fn(Symbol) -> bool| read.iter().any(|(symbol, _)| test(*symbol));
    let initially = rewrite(&total.weight, &|term: &Term| {
        matches!(term, Term::App(Symbol::Field(id), _) if !protocol.fields[id.index()].free).then_some(ZERO)
    });
    let (message, help) = match total.over {
        _ if !read.iter().all(is_allowed) => {
            ("the terms of this can read only the member itself and `pure` functions", "keep a copy in the member")
        }
        Summed::Actors(_) if initially != ZERO => {
            ("the terms of a `sum` must be 0 before the actors start", "write `started(a) ==> …`, or use `count`")
        }
        _ if reads(|it| matches!(it, Symbol::Lost(_))) => {
            ("a total over messages cannot tell which are lost", "write `!handled(m)`, which counts those too")
        }
        _ if !reads(|it| matches!(it, Symbol::Handled(_))) => return Ok(()),
        _ if reads(|it| it == Symbol::Sender) => {
            ("a total cannot read both `sender` and `handled`", "put the sender in the payload")
        }
        _ if network == Network::Duplicating => {
            ("on a duplicating network, a total cannot read `handled`", "count what the receivers have kept")
        }
        _ => return Ok(()),
    };
    Err(total.span.unsupported(message, help))
}

/// The actor's weight after the step, less that before.
fn of_actor(transition: &Transition, weight: &Term) -> Vec<(i64, Term)> {
    fn after(term: &Term, updates: &[Update]) -> Term {
        term.map(0, &mut |part: &Term, _| {
            let Term::App(Symbol::Field(id), arguments) = part else { return None };
            let update = updates.iter().find(|update: &&Update| update.field == *id)?;
            Some(update.value.open(&arguments[1..].iter().map(|key| after(key, updates)).collect::<Vec<Term>>()))
        })
    }
    vec![(1, rewrite(&after(weight, &transition.updates), &|_| None)), (-1, weight.clone())]
}

/// A message, in the terms of a step.
struct Letter<'t> {
    target: &'t Term,
    payload: &'t [Term],
    is_handled: bool,
}

impl Letter<'_> {
    /// The weight reads the sender only of a message that the step sends.
    fn weight(&self, weight: &Term) -> Term {
        rewrite(weight, &|term: &Term| match term {
            Term::App(Symbol::Sent(_), _) => Some(Term::Int(1)),
            Term::App(Symbol::Handled(_), _) => Some(Term::Int(self.is_handled.into())),
            Term::App(Symbol::Sender, _) => Some(THIS),
            Term::App(Symbol::Target, _) => Some(self.target.clone()),
            Term::App(Symbol::Payload(_, part), _) => Some(self.payload[*part as usize].clone()),
            _ => None,
        })
    }
}

fn of_messages(transition: &Transition, event: EventId, total: &Total) -> Result<Vec<(i64, Term)>, Fault> {
    let mut changes: Vec<(i64, Term)> = Vec::new();
    if transition.trigger == Trigger::Message(event) {
        let payload: Vec<Term> = (1..=transition.parameters.len() as u32).map(Term::Var).collect();
        let weight = |is_handled: bool| Letter { target: &THIS, payload: &payload, is_handled }.weight(&total.weight);
        changes.extend([(1, weight(true)), (-1, weight(false))]);
    }
    for send in transition.sends.iter().filter(|send: &&Send| send.event == event) {
        let message = "a `broadcast` or a loop sends these, so they can only be counted, with one for each receiver";
        let refusal = || total.span.unsupported(message, "use `count`, or keep the total in a ghost variable");
        changes.push((1, of_send(send, &total.weight).ok_or_else(refusal)?));
    }
    Ok(changes)
}

/// The weight of all the messages that the send makes.
fn of_send(send: &Send, weight: &Term) -> Option<Term> {
    let is_single = conjuncts(send.each.clone()).contains(&Send::once());
    let member = [if is_single { ZERO } else { logic::key(0) }];
    let payload: Vec<Term> = send.payload.iter().map(|part: &Term| part.open(&member)).collect();
    let target = send.target.open(&member);
    let weight = Letter { target: &target, payload: &payload, is_handled: false }.weight(weight);
    let is_made = and([rewrite_formula(&send.each.open(&member), &|_| None), Symbol::Machine.of(target).is_true()]);
    if is_single {
        return Some(logic::choose(is_made, weight, ZERO));
    }
    let (test, amount): (Formula, i64) = match weight {
        Term::Int(amount) => (Formula::TRUE, amount),
        Term::If(test, then, otherwise) if (&*then, &*otherwise) == (&Term::Int(1), &ZERO) => (*test, 1),
        _ => return None,
    };
    (send.target == Term::Bound(0)).then(|| logic::count(logic::key_name(0), &and([is_made, test])).times(amount))
}
