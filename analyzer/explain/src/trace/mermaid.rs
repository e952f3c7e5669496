//! A counterexample as a Mermaid sequence diagram. An arrow is drawn where its message arrives.

use super::{Kind, Trace, listed};
use crate::escape::mermaid as escape;

impl Trace {
    pub fn mermaid(&self) -> String {
        let mut lines = Vec::new();
        // A note needs a participant, and a run may have no actor.
        let has_environment = self.actors.is_empty() || self.steps.iter().any(|step| step.kind == Kind::Input);
        lines.extend(has_environment.then(|| "participant env as environment".to_owned()));
        let actors = self.actors.iter().enumerate();
        lines.extend(actors.map(|(lane, actor)| format!("participant a{lane} as {}", escape(&actor.name))));
        let everyone = match self.actors.len() {
            0 => "env".to_owned(),
            1 => "a0".to_owned(),
            count => format!("a0,a{}", count - 1),
        };
        if !self.initial.is_empty() {
            lines.push(note(&everyone, self.initial.iter().map(ToString::to_string)));
        }
        for (number, step) in (1..).zip(&self.steps) {
            let lane = format!("a{}", self.lane(&step.actor));
            let from = step.sender.as_ref().map_or("env".to_owned(), |sender| format!("a{}", self.lane(sender)));
            let label = escape(&format!("{number}. {}", step.message()));
            let mut effects = step.effects();
            match step.kind {
                Kind::Start => effects.insert(0, format!("{number}. {}", step.message())),
                Kind::Input | Kind::Message => lines.push(format!("{from}->>{lane}: {label}")),
                Kind::Loss => lines.push(format!("{from}--x{lane}: {label} is lost")),
            }
            if !effects.is_empty() {
                lines.push(note(&lane, effects));
            }
        }
        let mut ending = vec![format!("{} is false", self.property)];
        ending.extend((!self.last.is_empty()).then(|| listed(&self.last)));
        lines.push(note(&everyone, ending));
        lines.iter().fold("sequenceDiagram\n".to_owned(), |text, line| text + "  " + line + "\n")
    }
}

fn note(over: &str, lines: impl IntoIterator<Item = String>) -> String {
    format!("Note over {over}: {}", lines.into_iter().map(|line| escape(&line)).collect::<Vec<_>>().join("<br/>"))
}
