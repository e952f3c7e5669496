//! A failing step in words, and for a terminal.

use super::{Breach, Message, State};
use crate::trace::{Binding, Kind, Step, listed};
use hindsight_cli::{Lines, SourceLine, Tone, counted};
use std::fmt;

impl Breach {
    /// "at the start", or at which step.
    pub(crate) fn place(&self) -> String {
        match (&self.handler, &self.lost) {
            (Some(handler), _) => format!("at {handler}"),
            (None, Some(event)) => format!("when the network loses {event}"),
            (None, None) => "at the start".to_owned(),
        }
    }

    pub(crate) fn title(&self) -> String {
        let verb = match (&self.undecided, self.at_start) {
            (Some(_), _) => "undecided",
            (None, true) => "false",
            (None, false) => "not inductive",
        };
        format!("{} is {verb}", self.property)
    }

    pub(crate) fn headline(&self) -> Option<String> {
        let step: &Step = self.step.as_ref()?;
        Some(match step.kind {
            Kind::Message => format!("{} handles {}", step.actor, step.message()),
            Kind::Loss => format!("the network loses {} to {}", step.message(), step.actor),
            Kind::Start | Kind::Input => step.headline(),
        })
    }

    pub(crate) fn confirmation(&self) -> String {
        match (self.confirmed, self.at_start) {
            (true, true) => "The checker's evaluator confirms this state.".to_owned(),
            (true, false) => "The checker's evaluator confirms this step.".to_owned(),
            (false, _) => format!("The checker's evaluator does not confirm this: {}.", self.doubts.join("; ")),
        }
    }

    /// Whether the invariant is likely false, or a lemma is missing.
    pub(crate) fn advice(&self) -> Option<&'static str> {
        (!self.at_start).then_some(match (self.resembles_a_run, &self.suggestion) {
            (true, _) => "A sampled run resembles the state before, so the invariant is likely false.",
            (false, Some(_)) => {
                "No sampled run resembles the state before. This lemma rules it out, and no sampled run refutes it:"
            }
            (false, None) => {
                "No sampled run resembles the state before, so a lemma that rules it out is likely missing."
            }
        })
    }

    pub fn list(&self, lines: &mut Lines) {
        let place = format!("{}{}", self.place(), SourceLine::aside(self.handler_location.as_ref()));
        lines.tagged(Tone::Doubtful, self.title(), place);
        match &self.undecided {
            Some(reason) => lines.line(format_args!("  Neither a proof nor a failing step was found, as {reason}.")),
            None => self.list_step(lines),
        }
        lines.gap();
    }

    fn list_step(&self, lines: &mut Lines) {
        let actors: Vec<&str> = self.actors.iter().map(|actor| actor.name.as_str()).collect();
        lines.line(format_args!("  Actors: {}", if actors.is_empty() { "none".to_owned() } else { actors.join(", ") }));
        let mut part = |title: &str, entries: Vec<String>| {
            if !entries.is_empty() {
                lines.line(format_args!("  {title}"));
                entries.iter().for_each(|entry: &String| lines.line(format_args!("    {entry}")));
            }
        };
        part("Functions:", self.functions.iter().map(Binding::to_string).collect());
        let before = self.before.as_ref().map(State::entries).unwrap_or_default();
        part("Before:", before.iter().cloned().chain(self.before.as_ref().and_then(State::omission)).collect());
        let effects = self.step.iter().flat_map(Step::effects).map(|effect: String| format!("  {effect}"));
        part("Step:", self.headline().into_iter().chain(effects).collect());
        let mut after = self.after.as_ref().map(State::entries).unwrap_or_default();
        after.retain(|entry: &String| !before.contains(entry));
        part(if self.at_start { "Initially:" } else { "After, where it differs:" }, after);
        if self.after.is_some() {
            let values = (!self.witnesses.is_empty()).then(|| format!("for {}", listed(&self.witnesses)));
            let title = format!("Now {}{} is false:", self.property, SourceLine::aside(self.location.as_ref()));
            part(&title, std::iter::once(self.formula.clone()).chain(values).collect());
        }
        lines.line(format_args!("  {}", self.confirmation()));
        self.advice().iter().for_each(|advice: &&str| lines.line(format_args!("  {advice}")));
        self.suggestion.iter().for_each(|lemma: &String| lines.line(format_args!("    {lemma}")));
    }
}

impl State {
    /// A line for each field and each message.
    pub(crate) fn entries(&self) -> Vec<String> {
        self.fields.iter().map(Binding::to_string).chain(self.messages.iter().map(Message::to_string)).collect()
    }

    pub(crate) fn omission(&self) -> Option<String> {
        (self.other_messages > 0).then(|| format!("and {} of other events", counted(self.other_messages, "message")))
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name, self.message)?;
        self.sender.iter().try_for_each(|sender: &String| write!(f, " from {sender}"))?;
        self.to.iter().try_for_each(|to: &String| write!(f, " to {to}"))?;
        write!(f, ", {}", self.status)
    }
}
