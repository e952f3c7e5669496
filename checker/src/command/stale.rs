//! Whether a certificate's protocol is the one that the source lowers to, and if not, what differs.

use hindsight_certificates::{Condition, Names, Protocol, Sort, Variable};
use hindsight_frontend::{Error, Options};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// A model on disk, lowered once for each format and pair of options that a certificate was made with.
pub struct Source<'a> {
    paths: &'a [PathBuf],
    lowered: BTreeMap<(u32, bool, bool), Result<Protocol, Error>>,
}

impl<'a> Source<'a> {
    pub fn new(paths: &'a [PathBuf]) -> Option<Self> {
        (!paths.is_empty()).then(|| Source { paths, lowered: BTreeMap::new() })
    }

    /// Empty exactly when the protocols are equal.
    pub fn differences(&mut self, format: u32, certified: &Protocol) -> Result<Vec<String>, &Error> {
        let (affine, unhandled) = (certified.affine, certified.unhandled);
        let lower = || {
            hindsight_frontend::load_as(format, self.paths, Options { affine, unhandled }).map(|model| model.protocol)
        };
        let current = self.lowered.entry((format, affine, unhandled)).or_insert_with(lower).as_ref()?;
        if current == certified {
            return Ok(Vec::new());
        }
        let mut differences = compare(&outline(certified), &outline(current));
        if differences.is_empty() {
            differences.push("the declarations are in another order, or another release lowered them".to_owned());
        }
        Ok(differences)
    }

    /// Why the source could not be lowered, if it could not.
    pub fn error(&self) -> Option<&Error> {
        self.lowered.values().find_map(|result| result.as_ref().err())
    }
}

/// Each declaration's title and text. A new declaration renumbers the others, so ids are no guide.
type Outline = BTreeMap<String, String>;

fn compare(old: &Outline, new: &Outline) -> Vec<String> {
    let changed = old.iter().filter_map(|(title, text)| match new.get(title) {
        None => Some(format!("{title} is no longer in the source")),
        Some(current) => (current != text).then(|| format!("{title} has changed")),
    });
    let added = new.keys().filter(|title| !old.contains_key(*title)).map(|title| format!("{title} is new"));
    changed.chain(added).collect()
}

fn outline(protocol: &Protocol) -> Outline {
    let mut outline = Outline::new();
    let mut add = |kind: &str, name: &str, text: String| {
        outline.entry(format!("{kind} {name}")).or_default().push_str(&(text + "\n"));
    };
    let names = Names::new(protocol, &[]);
    let sorts = |sorts: &[Sort]| sorts.iter().map(|sort| sort_name(protocol, *sort)).collect::<Vec<_>>().join(", ");
    let declared = |variables: &[Variable]| {
        variables.iter().map(|each| format!("{}: {}", each.name, sorts(&[each.sort]))).collect::<Vec<_>>().join(", ")
    };
    protocol.machines.iter().for_each(|machine| add("machine", &machine.name, String::new()));
    protocol.enums.iter().for_each(|each| add("type", &each.name, each.members.join(", ")));
    protocol.events.iter().for_each(|event| add("event", &event.name, declared(&event.payload)));
    for field in &protocol.fields {
        let owner = field.machine.map(|machine| protocol.machine_name(machine) + ".").unwrap_or_default();
        add(
            "field",
            &(owner + &field.name),
            format!("{}: {}, {}", sorts(&field.keys), sorts(&[field.sort]), field.free),
        );
    }
    for pure in &protocol.pures {
        add("function", &pure.name, format!("{}: {}", sorts(&pure.parameters), sorts(&[pure.sort])));
    }
    for transition in &protocol.transitions {
        add(
            "handler",
            &transition.name,
            format!("{} {:?}", declared(&transition.parameters), protocol.effect(transition)),
        );
    }
    for (kind, conditions) in [("axiom", &protocol.axioms), ("initial condition", &protocol.initial)] {
        for Condition { formula, .. } in conditions.iter().filter(|condition| !condition.typing) {
            add(kind, &format!("`{}`", names.formula(formula)), String::new());
        }
    }
    protocol.properties.iter().for_each(|each| add("property", &each.name, names.formula(&each.formula)));
    protocol.arbitrary.iter().for_each(|name| add("function", name, String::new()));
    protocol.omitted.iter().for_each(|name| add("set-up machine", name, String::new()));
    outline
}

fn sort_name(protocol: &Protocol, sort: Sort) -> String {
    match sort {
        Sort::Enum(id) => protocol.enums.get(id.index()).map(|each| each.name.clone()).unwrap_or_default(),
        Sort::Actor(Some(machine)) => protocol.machine_name(machine),
        Sort::Message(event) => protocol.event_name(event),
        Sort::Int | Sort::Bool | Sort::Opaque | Sort::Actor(None) => format!("{sort:?}"),
    }
}
