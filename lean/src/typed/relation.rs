//! The protocol as `Starts`, the inductive relation `Next` and `Reached`, each with the proof that it is the semantics.

use super::filled;
use super::reading::{Level, Reading, SAME, UNSET, applied};
use super::scope::{Local, Scope, Type};
use super::words::Namespace;
use crate::Error;
use crate::names::list;
use crate::protocol::SourceLines;
use crate::syntax::enclosed;
use hindsight_certificates::{
    Condition, FieldId, Formula, Network, Send, Sources, Symbol, Term, Transition, Trigger, Update,
};

pub(super) fn definitions(scope: &Scope<'_>, sources: &Sources, lines: &SourceLines<'_>) -> Result<String, Error> {
    let (protocol, vocabulary) = (scope.syntax.protocol, scope.syntax.vocabulary);
    let (mut names, mut constructors, mut proofs) = (Namespace::under_a_type(), String::new(), String::new());
    for (index, (transition, name)) in protocol.transitions.iter().zip(&vocabulary.handlers).enumerate() {
        let name = names.add(name.trim_start_matches("handler."));
        let (constructor, proof) = path(scope.clone(), transition)?;
        let cited = lines.cite(sources.transitions.get(index));
        constructors += &format!("{}{cited}  | {name} {constructor}", if cited.is_empty() { "" } else { "  " });
        proofs += &format!("  Paths.cons Next.{name} {proof} <|\n");
    }
    let (starts, reads) = starts(scope.clone())?;
    Ok(format!(
        "/-- The initial states. -/\ndef Starts (w : World) (s : State) : Prop :=\n  {starts}\n\n\
         /-- One step, from `s` to `s'`: a path through a handler, or the loss of a message. -/\n\
         inductive Next (w : World) (s s' : State) : Prop where\n{constructors}  | lose : Loses s s' → Next w s s'\n\n\
         /-- The states of all runs. -/\nabbrev Reached (w : World) : State → Prop := Runs (Starts w) (Next w)\n\n\
         theorem starts_iff (w : World) (s : State) : Starts w s ↔ Initial protocol w s :=\n  \
         Hindsight.Internal.starts_iff (p := protocol) (by {reads})\n\n\
         theorem next_iff (w : World) (s s' : State) : Next w s s' ↔ ∃ cause, Step protocol w s cause s' :=\n  \
         Paths.iff (\n{proofs}  Paths.nil Next.lose) fun R => @Next.rec w s s' fun _ => R\n\n\
         theorem reached_iff {{w : World}} {{s : State}} : Reached w s ↔ Reachable protocol w s :=\n  \
         Hindsight.Internal.runs_iff (starts_iff w) (next_iff w)\n"
    ))
}

/// The proposition, and the proof of its reading.
fn starts(mut scope: Scope<'_>) -> Result<(String, String), Error> {
    let (protocol, vocabulary) = (scope.syntax.protocol, scope.syntax.vocabulary);
    let conditions = protocol.axioms.iter().chain(&protocol.initial).map(|it: &Condition| it.formula.clone());
    let conditions = scope.read(&Formula::And(conditions.collect()), true, None)?;
    let free = (0..protocol.fields.len()).filter(|index: &usize| protocol.fields[*index].free);
    let free = list(free.map(|index: usize| vocabulary.field(FieldId::new(index))));
    let text = format!("Blank w s {} {free} ∧\n{}", protocol.machines.len(), conditions.at(Level::And));
    Ok((filled(&text, 2), conditions.proof))
}

/// A constructor after its name, and the proof that its premises are the transition.
fn path(mut scope: Scope<'_>, transition: &Transition) -> Result<(String, String), Error> {
    if transition.machine.index() >= scope.words.machines.len() {
        return Err(Error::Malformed("a transition has no machine"));
    }
    let this = Type::Actor(transition.machine);
    scope.variables.push(Local { name: "this".to_owned(), ty: this });
    for parameter in &transition.parameters {
        let name = if parameter.name.is_empty() { "payload" } else { parameter.name.trim_start_matches('$') };
        scope.variables.push(scope.named(name, Type::Int));
    }
    let names: Vec<String> = scope.variables.iter().map(|local: &Local| local.name.clone()).collect();
    let parameters = if names.len() == 1 { String::new() } else { format!(" ({} : Int)", names[1..].join(" ")) };
    let parts =
        if let Formula::And(parts) = &transition.guard { parts } else { std::slice::from_ref(&transition.guard) };
    let guards = parts.iter().map(|part: &Formula| scope.read(part, true, None));
    let guards = guards.collect::<Result<Vec<Reading>, Error>>()?;
    let premises: String =
        guards.iter().map(|it: &Reading| format!("    {} →\n", filled(&it.at(Level::Or), 4))).collect();
    let writes = transition.updates.iter().map(|update: &Update| write(&mut scope, update));
    let writes = column(writes.collect::<Result<Vec<String>, Error>>()?);
    let posts = transition.sends.iter().map(|send: &Send| post(&mut scope, send));
    let posts = column(posts.collect::<Result<Vec<String>, Error>>()?);
    let text = format!(
        "(this : {}){parameters} :\n{premises}    Acts w s s' this.ref {}\n      {writes}\n      {posts} →\n    Next w s s'\n",
        scope.type_name(this),
        input(&scope, transition.trigger, &names[1..]),
    );
    Ok((text, proof(&names, &guards)))
}

/// The flags of `Paths.cons` and its proof. Most guards need no rewriting beyond what a flag asks for.
fn proof(names: &[String], guards: &[Reading]) -> String {
    let flags = list(guards.iter().map(|it: &Reading| (it.proof == UNSET).to_string()));
    let given = |rest: String, it: &Reading| {
        let first = if it.proof == UNSET { SAME } else { &it.proof };
        if first == SAME && rest == SAME { rest } else { applied("given", first, &rest) }
    };
    let premises = guards.iter().rfold(SAME.to_owned(), given);
    let opened = if premises == SAME { &[] } else { names };
    let binders: String = opened.iter().map(|name: &String| format!("apply Reads.all; intro {name}; ")).collect();
    format!("{flags} (by intro R; {binders}{premises})")
}

fn column(items: Vec<String>) -> String {
    format!("[{}]", items.join(",\n       "))
}

fn input(scope: &Scope<'_>, trigger: Trigger, parameters: &[String]) -> String {
    let (protocol, vocabulary) = (scope.syntax.protocol, scope.syntax.vocabulary);
    match trigger {
        Trigger::Start => ".none -- the actor's first step".to_owned(),
        Trigger::Input(event) => format!(".none -- {} from the environment", vocabulary.event(event)),
        Trigger::Message(event) => {
            let size = protocol.events.get(event.index()).map_or(0, |event| event.payload.len());
            let kind = match protocol.network() {
                _ if protocol.affine => "first",
                Network::Duplicating => "again",
                Network::Lossy | Network::Fifo => "message",
            };
            format!("(.{kind} {} {})", vocabulary.event(event), list(parameters.iter().take(size)))
        }
    }
}

fn write(scope: &mut Scope<'_>, update: &Update) -> Result<String, Error> {
    let field =
        scope.syntax.protocol.fields.get(update.field.index()).ok_or(Error::Malformed("an update has no field"))?;
    let place = format!("{} {}", scope.syntax.vocabulary.field(update.field), scope.argument(&update.actor)?);
    let value = |at: &mut Scope<'_>| at.value_of(Symbol::Field(update.field), &update.value);
    Ok(match field.keys.len() {
        0 => format!(".set {place} {}", enclosed(value(scope)?)),
        1 => format!(".setEach {place} {}", scope.function("k", value)?),
        keys => {
            let key = |index: usize| Local { name: format!("keys.getD {index} 0"), ty: Type::Int };
            let mut inner = Scope { bound: (0..keys).rev().map(key).collect(), ..scope.clone() };
            format!(".setAll {place} fun keys => {}", value(&mut inner)?)
        }
    })
}

fn post(scope: &mut Scope<'_>, send: &Send) -> Result<String, Error> {
    let event = scope.syntax.vocabulary.event(send.event);
    let mut uses_member = false;
    for term in send.payload.iter().chain([&send.target]) {
        term.walk(0, &mut |term: &Term, depth: u32| uses_member |= *term == Term::Bound(depth));
    }
    if send.each == Send::once() && !uses_member {
        return Ok(format!(".one {event} {} {}", scope.argument(&send.target)?, scope.terms(&send.payload)?));
    }
    Ok(format!(
        ".each {event} ({}) ({}) {}",
        scope.function("x", |at: &mut Scope<'_>| at.condition(&send.each))?,
        scope.function("x", |at: &mut Scope<'_>| at.term(&send.target))?,
        scope.function("x", |at: &mut Scope<'_>| at.terms(&send.payload))?,
    ))
}
