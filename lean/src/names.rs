//! The only two ways in which text from a model reaches the file: as an identifier of ASCII letters,
//! digits and underscores behind a fixed prefix, and as a comment of one line.

use hindsight_certificates::{EventId, FieldId, MachineId, Protocol, PureId, Sort, Transition};
use std::collections::HashSet;

/// The namespaces of the model's names. A local variable must not hide one.
pub(crate) const PREFIXES: [&str; 7] = ["machine", "field", "function", "event", "enum", "handler", "property"];
/// Keywords, and the modules that are already on Lean's search path.
const RESERVED: [&str; 9] = ["Type", "Prop", "Sort", "Hindsight", "Init", "Lean", "Lake", "Std", "Lakefile"];
const MAX_IDENTIFIER: usize = 100;

/// A line comment. Any character that could end the line, or reorder it on screen, is escaped.
pub(crate) fn comment(text: &str) -> String {
    let shown = |c: char| if c == ' ' || c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() };
    let line = format!("-- {}", text.chars().map(shown).collect::<String>());
    format!("{}\n", line.trim_end())
}

pub(crate) fn namespace(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let camel: String = words.map(|word| word[..1].to_ascii_uppercase() + &word[1..]).collect();
    let camel = &camel[..camel.len().min(MAX_IDENTIFIER)];
    let usable = camel.starts_with(|c: char| c.is_ascii_alphabetic())
        && !RESERVED.iter().any(|reserved| reserved.eq_ignore_ascii_case(camel));
    if usable { camel.to_owned() } else { format!("Model{camel}") }
}

pub(crate) fn identifier(name: &str) -> String {
    let clean = name.chars().take(MAX_IDENTIFIER).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    let clean: String = clean.collect();
    if clean.starts_with(|c: char| c.is_ascii_alphabetic()) { clean } else { format!("x{clean}") }
}

/// Distinct identifiers, none of them in `avoided`. A repeated name gets a number.
fn distinct(names: impl Iterator<Item = String>, avoided: &[&str]) -> Vec<String> {
    let mut taken: HashSet<String> = avoided.iter().map(|name| (*name).to_owned()).collect();
    let mut previous = (String::new(), 1);
    let mut fresh = |name: String| {
        let stem = identifier(&name);
        let mut number = if previous.0 == stem { previous.1 } else { 1 };
        let mut name = stem.clone();
        while !taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        previous = (stem, number);
        name
    };
    names.map(&mut fresh).collect()
}

fn qualified(prefix: &str, names: impl Iterator<Item = String>) -> Vec<String> {
    distinct(names, &[]).iter().map(|name| format!("{prefix}.{name}")).collect()
}

/// The actor, then the parameters. The guillemets let a keyword be a name.
pub(crate) fn locals(transition: &Transition) -> Vec<String> {
    let parameters = transition.parameters.iter().map(|parameter| parameter.name.clone());
    let names = distinct(std::iter::once("this".to_owned()).chain(parameters), &[&PREFIXES[..], &["Term"]].concat());
    names.iter().map(|name| format!("«{name}»")).collect()
}

/// The Lean name of each declaration. An id that names nothing is written as a number.
pub(crate) struct Vocabulary {
    pub machines: Vec<String>,
    pub fields: Vec<String>,
    pub functions: Vec<String>,
    pub events: Vec<String>,
    pub enums: Vec<Vec<String>>,
    pub handlers: Vec<String>,
    /// Without a prefix, since a property's definition, evidence and theorem share the name.
    pub properties: Vec<String>,
}

impl Vocabulary {
    pub(crate) fn new(protocol: &Protocol) -> Self {
        let Protocol { machines, enums, fields, pures, events, transitions, properties, .. } = protocol;
        let owned = fields.iter().map(|field| match field.machine {
            Some(machine) => format!("{}_{}", protocol.machine_name(machine), field.name),
            None => field.name.clone(),
        });
        let members = enums.iter().flat_map(|each| each.members.iter().map(|member| format!("{}_{member}", each.name)));
        let mut members = qualified("enum", members).into_iter();
        Vocabulary {
            machines: qualified("machine", machines.iter().map(|machine| machine.name.clone())),
            fields: qualified("field", owned),
            functions: qualified("function", pures.iter().map(|pure| pure.name.clone())),
            events: qualified("event", events.iter().map(|event| event.name.clone())),
            enums: enums.iter().map(|each| members.by_ref().take(each.members.len()).collect()).collect(),
            handlers: qualified("handler", transitions.iter().map(|transition| transition.name.clone())),
            properties: distinct(properties.iter().map(|property| property.name.clone()), &[]),
        }
    }

    pub(crate) fn machine(&self, id: MachineId) -> String {
        self.machines.get(id.index()).cloned().unwrap_or_else(|| id.tag().to_string())
    }

    pub(crate) fn field(&self, id: FieldId) -> String {
        self.fields.get(id.index()).cloned().unwrap_or_else(|| id.to_string())
    }

    pub(crate) fn function(&self, id: PureId) -> String {
        self.functions.get(id.index()).cloned().unwrap_or_else(|| id.to_string())
    }

    pub(crate) fn event(&self, id: EventId) -> String {
        self.events.get(id.index()).cloned().unwrap_or_else(|| id.to_string())
    }

    pub(crate) fn member(&self, sort: Sort, value: i64) -> Option<&str> {
        let Sort::Enum(id) = sort else { return None };
        self.enums.get(id.index())?.get(usize::try_from(value).ok()?).map(String::as_str)
    }
}

/// A Lean list.
pub(crate) fn list<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<T> = items.into_iter().collect();
    format!("[{}]", items.iter().map(AsRef::as_ref).collect::<Vec<&str>>().join(", "))
}

/// A Lean list with one item a line.
pub(crate) fn column(indent: usize, items: Vec<String>) -> String {
    let separator = format!("\n{:indent$}", "");
    if items.is_empty() { "[]".to_owned() } else { format!("[{separator}{}]", items.join(&format!(",{separator}"))) }
}

/// An integer that can stand as an argument.
pub(crate) fn integer(value: i64) -> String {
    if value < 0 { format!("({value})") } else { value.to_string() }
}
