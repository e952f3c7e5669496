//! What differs between a certificate's protocol and the one that the source lowers to.

use hindsight_certificates::{Condition, FieldId, Names, Protocol, PureId, Sort, Variable, part_label, shortened};
use serde_json::Value;
use std::collections::BTreeMap;

/// A line for each difference, in the first of these ways that shows one: what the user wrote, the
/// conditions that spell out types, which follow from that, and the stored form.
pub fn differences(certified: &Protocol, current: &Protocol) -> Vec<String> {
    let by = |view: fn(&Protocol) -> Outline| compare(&view(certified), &view(current));
    let found = [outline, typing].into_iter().map(by).find(|lines: &Vec<String>| !lines.is_empty());
    found.unwrap_or_else(|| stored_differences(certified, current))
}

/// Each declaration's title and text. A new declaration renumbers the others, so ids are no guide.
type Outline = BTreeMap<String, String>;

fn compare(old: &Outline, new: &Outline) -> Vec<String> {
    let changed = old.iter().filter_map(|(title, text)| match new.get(title) {
        None => Some(format!("{title} is in the certificate, and not in the source")),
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
    for (id, field) in (0..).map(FieldId).zip(&protocol.fields) {
        let owner = field.machine.map(|machine| protocol.machine_name(machine)).unwrap_or_default();
        add(
            "field",
            &protocol.field_label(id, &owner),
            format!("{}: {}, {}", sorts(&field.keys), sorts(&[field.sort]), field.free),
        );
    }
    for (_, pure) in (0..).map(PureId).zip(&protocol.pures).filter(|(id, _)| !names.gives_contents(*id)) {
        add("function", &part_label(&pure.name), format!("{}: {}", sorts(&pure.parameters), sorts(&[pure.sort])));
    }
    for transition in &protocol.transitions {
        add(
            "handler",
            &transition.name,
            format!("{} {:?}", declared(&transition.parameters), names.effect(transition)),
        );
    }
    for (kind, conditions) in [("axiom", &protocol.axioms), ("initial condition", &protocol.initial)] {
        for Condition { formula, .. } in conditions.iter().filter(|condition| !condition.typing) {
            add(kind, &format!("`{}`", names.formula(formula)), String::new());
        }
    }
    protocol.properties.iter().for_each(|each| add("property", &each.name, names.formula(&each.formula)));
    protocol.arbitrary.iter().for_each(|name| add("function", name, String::new()));
    protocol.omitted_machines().iter().for_each(|name| add("set-up machine", name, String::new()));
    outline
}

fn typing(protocol: &Protocol) -> Outline {
    let (names, mut outline) = (Names::new(protocol, &[]), Outline::new());
    for (kind, conditions) in [("axiom", &protocol.axioms), ("initial condition", &protocol.initial)] {
        for Condition { formula, .. } in conditions.iter().filter(|condition: &&Condition| condition.typing) {
            let title = format!("{kind} `{}`, marked as spelling out a type,", names.formula(formula));
            outline.entry(title).or_default().push('\n');
        }
    }
    outline
}

/// Goes by the JSON, so that no part of a protocol can differ unnamed. Another order renumbers all
/// that refers to the list, so it is then the only difference that is given.
fn stored_differences(certified: &Protocol, current: &Protocol) -> Vec<String> {
    let [Value::Object(old), Value::Object(new)] =
        [certified, current].map(|protocol: &Protocol| serde_json::to_value(protocol).unwrap_or_default())
    else {
        return Vec::new();
    };
    let (mut moved, mut changed) = (Vec::new(), Vec::new());
    for (key, old) in old.iter().filter(|(key, old)| new.get(*key) != Some(*old)) {
        let (Value::Array(old), Some(Value::Array(new))) = (old, new.get(key)) else {
            changed.push(format!("the protocol's `{key}` differs"));
            continue;
        };
        let pairs = || old.iter().zip(new);
        if let Some((old, new)) = pairs().map(|(old, new)| (name(old), name(new))).find(|(old, new)| old != new) {
            moved.push(format!("the {key} are in another order: {new} is where {old} was"));
        }
        let position = pairs().take_while(|(old, new)| old == new).count();
        changed.push(match (old.get(position), new.get(position)) {
            (Some(Value::Object(before)), Some(after)) if before.contains_key("name") => {
                let parts = before.iter().filter(|(part, value)| after.get(part) != Some(*value));
                let parts: Vec<&str> = parts.map(|(part, _)| part.as_str()).collect();
                format!("{}, among the {key}, differs in: {}", name(after), parts.join(", "))
            }
            _ => format!("the protocol's `{key}` differ from entry {position} on"),
        });
    }
    if moved.is_empty() { changed } else { moved }
}

fn name(entry: &Value) -> &str {
    entry.get("name").unwrap_or(entry).as_str().unwrap_or_default()
}

fn sort_name(protocol: &Protocol, sort: Sort) -> String {
    match sort {
        Sort::Enum(id) => protocol.enums.get(id.index()).map(|each| shortened(&each.name)).unwrap_or_default(),
        Sort::Actor(Some(machine)) => protocol.machine_name(machine),
        Sort::Message(event) => protocol.event_name(event),
        Sort::Int | Sort::Bool | Sort::Opaque | Sort::Actor(None) => format!("{sort:?}"),
    }
}
