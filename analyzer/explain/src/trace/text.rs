//! A counterexample for a terminal.

use super::{REORDERING, Trace, listed};
use hindsight_cli::{Lines, SourceLine, Tone, counted, one_line};

impl Trace {
    pub fn list(&self, lines: &mut Lines) {
        let size = format!("{}, {}", counted(self.actors.len(), "actor"), counted(self.steps.len(), "step"));
        lines.tagged(Tone::Bad, format_args!("Counterexample to {}:", self.property), size);
        let actors: Vec<&str> = self.actors.iter().map(|actor| actor.name.as_str()).collect();
        lines.line(format_args!("  Actors: {}", if actors.is_empty() { "none".to_owned() } else { actors.join(", ") }));
        if !self.initial.is_empty() {
            lines.line("  Initially:");
            self.initial.iter().for_each(|binding| lines.line(format_args!("    {binding}")));
        }
        lines.gap();
        let width = self.steps.len().to_string().len();
        for (number, step) in (1..).zip(&self.steps) {
            let location = step.location.as_ref().map(|at| format!("({at})")).unwrap_or_default();
            lines.tagged(Tone::Strong, format_args!("  {number:width$}. {}", step.headline()), location);
            step.effects().iter().for_each(|effect| lines.line(format_args!("  {:width$}    {effect}", "")));
        }
        lines.gap();
        let when = if self.steps.is_empty() { "From the start" } else { "Now" };
        lines.line(format_args!("  {when} {}{} is false:", self.property, SourceLine::aside(self.location.as_ref())));
        lines.line(format_args!("    {}", self.formula));
        self.message.iter().for_each(|message: &String| lines.line(format_args!("    message: {}", one_line(message))));
        if !self.witnesses.is_empty() {
            lines.line(format_args!("    for {}", listed(&self.witnesses)));
        }
        self.last.iter().for_each(|binding| lines.line(format_args!("    {binding}")));
        if self.reorders {
            lines.tagged(Tone::Doubtful, "  note:", REORDERING);
        }
    }
}
