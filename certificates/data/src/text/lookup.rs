//! Names and sorts from a protocol, for display. No id or value makes these fail.

use crate::{EnumId, EventId, FieldId, Formula, Machine, MachineId, Protocol, Sort, Symbol, Term, shortened};

impl Protocol {
    pub fn machine_name(&self, id: MachineId) -> String {
        self.machines.get(id.index()).map_or_else(|| format!("machine#{id}"), |machine| machine.name.clone())
    }

    pub fn event_name(&self, id: EventId) -> String {
        self.events.get(id.index()).map_or_else(|| format!("event#{id}"), |event| event.name.clone())
    }

    /// The name of one part of an event's payload.
    pub fn part_name(&self, event: EventId, part: u32) -> Option<&str> {
        let name = &self.events.get(event.index())?.payload.get(part as usize)?.name;
        Some(if name.is_empty() { "payload" } else { name })
    }

    /// The machine whose [`MachineId::tag`] this is.
    pub fn machine_of_tag(&self, tag: i64) -> Option<(MachineId, &Machine)> {
        let index = usize::try_from(tag).ok()?.checked_sub(1)?;
        self.machines.get(index).map(|machine| (MachineId::new(index), machine))
    }

    /// Whether the field holds a machine's control state.
    pub fn is_control(&self, field: FieldId) -> bool {
        self.machines.iter().any(|machine| machine.control == Some(field))
    }

    /// Whether the field records that an actor has taken its first step.
    pub fn is_start_flag(&self, field: FieldId) -> bool {
        self.machines.iter().any(|machine| machine.started == Some(field))
    }

    /// The name of an enum's member or of a control state.
    pub fn member(&self, sort: Sort, value: i64) -> Option<&str> {
        let Sort::Enum(id) = sort else { return None };
        self.enums.get(id.index())?.members.get(usize::try_from(value).ok()?).map(String::as_str)
    }

    /// A constant as the model would write it.
    pub fn show(&self, sort: Sort, value: i64) -> String {
        match (sort, value) {
            (Sort::Bool, 0) => "false".to_owned(),
            (Sort::Bool, 1) => "true".to_owned(),
            (Sort::Actor(_), 0) => "null".to_owned(),
            (Sort::Opaque, _) if self.strings().is_some() => self.show(self.strings().unwrap_or(Sort::Int), value),
            _ => self.member(sort, value).map_or_else(|| value.to_string(), str::to_owned),
        }
    }

    /// The enum that has the text of each string, if the opaque values are strings.
    fn strings(&self) -> Option<Sort> {
        (self.enums.last()?.name == "string").then(|| Sort::Enum(EnumId::new(self.enums.len() - 1)))
    }

    /// A protocol does not keep the name of a foreign type.
    pub(super) fn type_name(&self, sort: Sort) -> Option<String> {
        match sort {
            Sort::Int => Some("int".to_owned()),
            Sort::Bool => Some("bool".to_owned()),
            Sort::Enum(id) => Some(shortened(&self.enums.get(id.index())?.name)),
            Sort::Actor(machine) => Some(machine.map_or_else(|| "machine".to_owned(), |id| self.machine_name(id))),
            Sort::Message(event) => Some(self.event_name(event)),
            Sort::Opaque => self.strings().map(|_| "string".to_owned()),
        }
    }

    pub fn result_sort(&self, symbol: Symbol) -> Option<Sort> {
        match symbol {
            Symbol::Field(id) => self.fields.get(id.index()).map(|field| field.sort),
            Symbol::Pure(id) => self.pures.get(id.index()).map(|pure| pure.sort),
            Symbol::Payload(event, part) => {
                self.events.get(event.index())?.payload.get(part as usize).map(|part| part.sort)
            }
            Symbol::Sent(_) | Symbol::Handled(_) | Symbol::Lost(_) | Symbol::Logged(_) => Some(Sort::Bool),
            Symbol::Sender | Symbol::Target => Some(Sort::Actor(None)),
            Symbol::Machine | Symbol::Origin | Symbol::Member => None,
        }
    }

    #[doc(hidden)]
    pub fn argument_sort(&self, symbol: Symbol, position: usize) -> Option<Sort> {
        match symbol {
            Symbol::Machine => Some(Sort::Actor(None)),
            Symbol::Field(id) => {
                let field = self.fields.get(id.index())?;
                position.checked_sub(1).map_or(Some(Sort::Actor(field.machine)), |key| field.keys.get(key).copied())
            }
            Symbol::Pure(id) => self.pures.get(id.index())?.parameters.get(position).copied(),
            Symbol::Sent(event)
            | Symbol::Handled(event)
            | Symbol::Lost(event)
            | Symbol::Logged(event)
            | Symbol::Payload(event, _) => Some(Sort::Message(event)),
            Symbol::Sender | Symbol::Target | Symbol::Origin | Symbol::Member => None,
        }
    }

    /// The actor and the machine of `actor is Machine`, or of its negation if `positive` is false.
    pub fn machine_test<'f>(&self, formula: &'f Formula, positive: bool) -> Option<(&'f Term, MachineId)> {
        match (formula, positive) {
            (Formula::Eq(Term::App(Symbol::Machine, actor), Term::Int(tag)), true)
            | (Formula::Ne(Term::App(Symbol::Machine, actor), Term::Int(tag)), false) => {
                Some((actor.first()?, self.machine_of_tag(*tag)?.0))
            }
            _ => None,
        }
    }
}

impl Formula {
    /// The parts of a conjunction, however it is nested, or else the formula itself.
    pub fn conjuncts(&self) -> Vec<&Formula> {
        match self {
            Formula::And(parts) => parts.iter().flat_map(Formula::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// The parts of a disjunction, however it is nested, or else the formula itself.
    pub fn disjuncts(&self) -> Vec<&Formula> {
        match self {
            Formula::Or(parts) => parts.iter().flat_map(Formula::disjuncts).collect(),
            _ => vec![self],
        }
    }
}
