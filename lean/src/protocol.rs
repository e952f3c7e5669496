//! The protocol and its properties, as Lean definitions under the model's own names.
//!
//! Every such name is `protected`, so that it cannot capture a word of a later definition.

use crate::Error;
use crate::names::{Vocabulary, column, comment, list, locals};
use crate::syntax::Syntax;
use hindsight_certificates::{
    Certificate, Condition, FieldId, Location, Names, Network, Send, Sort, Sources, Symbol, Term, Transition, Trigger,
    Update, Variable,
};

pub(crate) fn definitions(certificate: &Certificate, vocabulary: &Vocabulary) -> Result<String, Error> {
    let Certificate { protocol, sources, .. } = certificate;
    let syntax = Syntax { protocol, vocabulary, locals: &[] };
    let lines = SourceLines::new(sources);
    let mut blocks =
        vec!["/-! ## The protocol -/\n\nsection\nopen Hindsight.Notation\n".to_owned(), constants(vocabulary)];
    for (index, (transition, name)) in protocol.transitions.iter().zip(&vocabulary.handlers).enumerate() {
        blocks.push(lines.cite(sources.transitions.get(index)) + &handler(syntax, transition, name)?);
    }
    blocks.push(assembled(syntax)?);
    for (index, (property, name)) in protocol.properties.iter().zip(&vocabulary.properties).enumerate() {
        blocks.push(format!(
            "{}protected noncomputable def property.{name} : Formula :=\n  {}\n",
            lines.cite(sources.properties.get(index)),
            syntax.formula(&property.formula)?
        ));
    }
    blocks.push("end\n".to_owned());
    Ok(blocks.join("\n"))
}

/// Each file's path and lines.
pub(crate) struct SourceLines<'a>(Vec<(&'a str, Vec<&'a str>)>);

impl<'a> SourceLines<'a> {
    pub(crate) fn new(sources: &'a Sources) -> Self {
        SourceLines(sources.files.iter().map(|file| (file.path.as_str(), file.text.lines().collect())).collect())
    }

    /// The lines from a location to the end of its file.
    pub(crate) fn onwards(&self, at: Option<&Location>) -> &[&'a str] {
        let lines =
            at.and_then(|at: &Location| self.0.get(at.file as usize)?.1.get((at.line as usize).checked_sub(1)?..));
        lines.unwrap_or_default()
    }

    pub(crate) fn cite(&self, at: Option<&Location>) -> String {
        let cited = at.and_then(|at| {
            let (path, lines) = self.0.get(at.file as usize)?;
            let text = lines.get((at.line as usize).checked_sub(1)?)?;
            Some(comment(&format!("{path:.200}:{}: {:.200}", at.line, text.trim())))
        });
        cited.unwrap_or_default()
    }
}

fn constants(vocabulary: &Vocabulary) -> String {
    let numbered = |names: &[String], sort: &str, first: usize| -> String {
        (first..).zip(names).map(|(number, name)| format!("protected def {name} : {sort} := {number}\n")).collect()
    };
    let mut text = numbered(&vocabulary.machines, "Machine", 1);
    text += &numbered(&vocabulary.fields, "Field", 0);
    text += &numbered(&vocabulary.functions, "Hindsight.Pure", 0);
    text += &numbered(&vocabulary.events, "Event", 0);
    text.extend(vocabulary.enums.iter().map(|members| numbered(members, "Int", 0)));
    text
}

fn handler(syntax: Syntax<'_>, transition: &Transition, name: &str) -> Result<String, Error> {
    let Transition { machine, trigger, parameters, guard, updates, sends, .. } = transition;
    let locals = locals(transition);
    let syntax = Syntax { locals: &locals, ..syntax };
    let this = Variable { name: "this".to_owned(), sort: Sort::Actor(Some(*machine)) };
    let when = Names::new(syntax.protocol, &[&[this], &parameters[..]].concat()).formula(guard);
    let consumes = match trigger {
        Trigger::Start => "none -- the actor's first step".to_owned(),
        Trigger::Input(event) => format!("none -- {} from the environment", syntax.vocabulary.event(*event)),
        Trigger::Message(event) => format!("some {}", syntax.vocabulary.event(*event)),
    };
    let lets: String =
        locals.iter().enumerate().map(|(index, name)| format!("  let {name} : Term := .var {index}\n")).collect();
    Ok(format!(
        "{}protected noncomputable def {name} : Transition :=\n{lets}  {{ machine := {}\n    consumes := {consumes}\n    \
         parameters := {}\n    guard := {}\n    updates := {}\n    sends := {} }}\n",
        comment(&format!("when {when}")),
        syntax.vocabulary.machine(*machine),
        parameters.len(),
        syntax.formula(guard)?,
        column(6, updates.iter().map(|each| update(syntax, each)).collect::<Result<_, _>>()?),
        column(6, sends.iter().map(|each| send(syntax, each)).collect::<Result<_, _>>()?),
    ))
}

fn update(syntax: Syntax<'_>, update: &Update) -> Result<String, Error> {
    let global = match update.actor {
        Term::Var(0) => "",
        Term::Int(0) => "global := true, ",
        _ => return Err(Error::Malformed("a transition updates another actor")),
    };
    let value = syntax.value_of(Symbol::Field(update.field), &update.value)?;
    Ok(format!("{{ field := {}, {global}value := {value} }}", syntax.vocabulary.field(update.field)))
}

fn send(syntax: Syntax<'_>, send: &Send) -> Result<String, Error> {
    let each =
        if send.each == Send::once() { String::new() } else { format!("each := {}, ", syntax.formula(&send.each)?) };
    Ok(format!(
        "{{ event := {}, {each}target := {}, payload := {} }}",
        syntax.vocabulary.event(send.event),
        syntax.term(&send.target)?,
        syntax.terms(&send.payload)?
    ))
}

fn assembled(syntax: Syntax<'_>) -> Result<String, Error> {
    let Syntax { protocol, vocabulary, .. } = syntax;
    let conditions = |conditions: &[Condition]| {
        let formulas = conditions.iter().map(|condition| syntax.formula(&condition.formula));
        formulas.collect::<Result<_, _>>().map(|formulas| column(4, formulas))
    };
    let free = protocol.fields.iter().enumerate().filter(|(_, field)| field.free);
    Ok(format!(
        "noncomputable def protocol : Protocol where\n  machines := {}\n  fields := {}\n  free := {}\n  pures := {}\n  \
         events := {}\n  transitions := {}\n  axioms := {}\n  initial := {}\n  affine := {}\n{}",
        protocol.machines.len(),
        list(protocol.fields.iter().map(|field| field.keys.len().to_string())),
        list(free.map(|(index, _)| vocabulary.field(FieldId::new(index)))),
        list(protocol.pures.iter().map(|pure| pure.parameters.len().to_string())),
        list(protocol.events.iter().map(|event| event.payload.len().to_string())),
        column(4, vocabulary.handlers.clone()),
        conditions(&protocol.axioms)?,
        conditions(&protocol.initial)?,
        protocol.affine,
        if protocol.network() == Network::Duplicating { "  duplicating := true\n" } else { "" },
    ))
}
