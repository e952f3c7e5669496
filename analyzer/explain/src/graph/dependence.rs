//! The causal-dependence graph: an edge from a field or an event to each one that it can bring about.

use super::control::Paths;
use hindsight_data::{
    EventId, FieldId, Formula, MachineId, Names, Protocol, Send, Sort, Symbol, Term, Transition, Trigger, Update,
};
use petgraph::graphmap::DiGraphMap;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Vertex {
    Start(MachineId),
    /// An event as one machine receives it. `None` if no machine that it goes to is known.
    Event(Option<MachineId>, EventId),
    Field(FieldId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    /// A field is assigned, or an event is sent with or to, a value computed from a field.
    Data,
    /// A field is assigned under a test of a field.
    Control,
    /// An event is sent under a test of a field.
    SendControl,
    /// A field is assigned in an event's handler.
    AssignHandle,
    /// An event is sent in an event's handler.
    SendHandle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub from: Vertex,
    pub to: Vertex,
    pub kind: Dependence,
}

pub struct Graph<'a> {
    protocol: &'a Protocol,
    summarized: &'a [FieldId],
    pub vertices: BTreeSet<Vertex>,
    pub edges: BTreeSet<Edge>,
}

impl<'a> Graph<'a> {
    pub fn new(protocol: &'a Protocol, summarized: &'a [FieldId]) -> Self {
        let mut graph = Graph { protocol, summarized, vertices: BTreeSet::new(), edges: BTreeSet::new() };
        let mut handlers: BTreeMap<(Vertex, &str), Vec<&Transition>> = BTreeMap::new();
        for transition in &protocol.transitions {
            let vertex = match transition.trigger {
                Trigger::Start => Vertex::Start(transition.machine),
                Trigger::Input(event) | Trigger::Message(event) => Vertex::Event(Some(transition.machine), event),
            };
            handlers.entry((vertex, &transition.name)).or_default().push(transition);
        }
        for ((vertex, _), paths) in handlers {
            graph.vertices.insert(vertex);
            graph.add_handler(vertex, &paths);
        }
        graph
    }

    fn add_handler(&mut self, handler: Vertex, transitions: &[&Transition]) {
        let paths = Paths::new(transitions);
        for transition in transitions {
            for update in &transition.updates {
                let to = Vertex::Field(update.field);
                self.add(handler, to, Dependence::AssignHandle);
                self.add_value(&update.value, update, to);
                let tests = paths.deciding(transition, |other| other.updates.contains(update));
                tests.into_iter().for_each(|test| self.add_test(test, to, Dependence::Control));
            }
            for send in &transition.sends {
                let tests = paths.deciding(transition, |other| other.sends.contains(send));
                for to in self.receivers(transition, send) {
                    self.add(handler, to, Dependence::SendHandle);
                    send.payload.iter().chain([&send.target]).for_each(|term| self.add_data(term, to));
                    tests.iter().chain([&&send.each]).for_each(|test| self.add_test(test, to, Dependence::SendControl));
                }
            }
        }
    }

    /// An `if` at the top of a value is a test, and a branch that keeps the old value assigns nothing.
    fn add_value(&mut self, value: &Term, update: &Update, to: Vertex) {
        match value {
            Term::If(test, then, otherwise) if self.protocol.fields[update.field.index()].keys.is_empty() => {
                self.add_test(test, to, Dependence::Control);
                self.add_value(then, update, to);
                self.add_value(otherwise, update, to);
            }
            _ if *value == Symbol::Field(update.field).of(update.actor.clone()) => {}
            _ => self.add_data(value, to),
        }
    }

    fn add_data(&mut self, term: &Term, to: Vertex) {
        term.walk(0, &mut |term, _| self.add_read(term, to, Dependence::Data));
    }

    fn add_test(&mut self, test: &Formula, to: Vertex, kind: Dependence) {
        test.walk(0, &mut |term, _| self.add_read(term, to, kind));
    }

    fn add_read(&mut self, term: &Term, to: Vertex, kind: Dependence) {
        if let Term::App(Symbol::Field(field), _) = term {
            self.add(Vertex::Field(*field), to, kind);
        }
    }

    /// The flag of an actor's first step is no field of the model.
    fn add(&mut self, from: Vertex, to: Vertex, kind: Dependence) {
        if ![from, to].iter().any(|end| matches!(end, Vertex::Field(field) if self.protocol.is_start_flag(*field))) {
            self.vertices.extend([from, to]);
            self.edges.insert(Edge { from, to, kind });
        }
    }

    /// The machine of the target if its type tells, and else every machine that handles the event.
    fn receivers(&self, transition: &Transition, send: &Send) -> BTreeSet<Vertex> {
        let tested = send.each.conjuncts().into_iter().filter_map(|part| self.protocol.machine_test(part, true));
        let tested = tested.filter(|(actor, _)| **actor == send.target).map(|(_, machine)| machine).next();
        let typed = match Names::new(self.protocol, &transition.variables()).under(&send.each).sort(&send.target) {
            Some(Sort::Actor(machine)) => machine,
            _ => None,
        };
        let handlers = self.protocol.transitions.iter().filter(|each| each.trigger == Trigger::Message(send.event));
        let handling: BTreeSet<Vertex> = handlers.map(|each| Vertex::Event(Some(each.machine), send.event)).collect();
        match tested.or(typed) {
            None if !handling.is_empty() => handling,
            machine => BTreeSet::from([Vertex::Event(machine, send.event)]),
        }
    }

    pub fn name(&self, vertex: Vertex) -> String {
        let (machine, name) = match vertex {
            Vertex::Start(machine) => (Some(machine), "start".to_owned()),
            Vertex::Event(machine, event) => (machine, self.protocol.event_name(event)),
            Vertex::Field(id) => {
                let owner = self.protocol.fields[id.index()].machine.map(|it| self.protocol.machine_name(it));
                return self.protocol.field_label(id, &owner.unwrap_or_default());
            }
        };
        machine.map(|machine| self.protocol.machine_name(machine) + ".").unwrap_or_default() + &name
    }

    /// Whether the edge is a self-loop that a message segment replaces by a closed form.
    pub fn is_summarized(&self, edge: &Edge) -> bool {
        edge.from == edge.to && matches!(edge.from, Vertex::Field(field) if self.summarized.contains(&field))
    }

    /// The groups of vertices that depend on each other, without the summarized loops.
    fn cycles(&self) -> BTreeSet<BTreeSet<Vertex>> {
        let edges = self.edges.iter().filter(|edge| !self.is_summarized(edge));
        let graph: DiGraphMap<Vertex, ()> = edges.map(|edge| (edge.from, edge.to)).collect();
        let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
        components.filter(|all| all.len() > 1 || graph.contains_edge(all[0], all[0])).map(BTreeSet::from_iter).collect()
    }

    /// Whether the graph is acyclic, its cycles, and the summarized loops, a line each.
    pub fn facts(&self) -> Vec<String> {
        let names =
            |vertices: &BTreeSet<Vertex>| vertices.iter().map(|it| self.name(*it)).collect::<Vec<_>>().join(", ");
        let loops: BTreeSet<Vertex> = self.edges.iter().filter(|it| self.is_summarized(it)).map(|it| it.from).collect();
        let cycles = self.cycles();
        let mut facts = vec![String::from(match (cycles.is_empty(), loops.is_empty()) {
            (true, true) => "acyclic: yes",
            (true, false) => "acyclic: yes, once loops are summarized",
            (false, _) => "acyclic: no",
        })];
        facts.extend(cycles.iter().map(|cycle| format!("cycle among: {}", names(cycle))));
        facts.extend((!loops.is_empty()).then(|| format!("summarized loops: {}", names(&loops))));
        facts
    }
}
