//! A client of every documented Rust item of version 0.1.0. If it stops compiling, so do other
//! people's programs: mend the library, and leave this file as it is.

use hindsight_certificates::*;
use hindsight_checker::{Fault, Place, Rejection, Verdict, check};
use hindsight_frontend::{Diagnostic, Kind, Model, Options};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::marker;
use std::path::{Path, PathBuf};

/// A literal names every field of a struct, so it compiles only if there is no other.
fn certificate() -> Certificate {
    let (name, truth) = (|| "x".to_owned(), || Formula::TRUE);
    let variable = || Variable { name: name(), sort: Sort::Int };
    let protocol = Protocol {
        machines: vec![Machine { name: name(), control: None::<FieldId>, started: None::<FieldId> }],
        enums: vec![Enum { name: name(), members: vec![name()] }],
        fields: vec![Field { name: name(), machine: Some(MachineId(0)), keys: vec![], sort: Sort::Int, free: false }],
        pures: vec![Pure { name: name(), parameters: vec![Sort::Bool], sort: Sort::Int }],
        events: vec![Event { name: name(), payload: vec![variable()] }],
        transitions: vec![Transition {
            name: name(),
            machine: MachineId(0),
            trigger: Trigger::Start,
            parameters: vec![variable()],
            guard: truth(),
            updates: vec![Update { field: FieldId(0), actor: Term::Var(0), value: Term::Int(1) }],
            sends: vec![Send {
                event: EventId(0),
                each: Send::once(),
                target: Term::Var(0),
                payload: vec![Term::Int(1)],
            }],
        }],
        axioms: vec![Condition { formula: truth(), typing: false }],
        initial: Vec::<Condition>::new(),
        properties: vec![Property { name: name(), formula: Formula::FALSE }],
        affine: false,
        unhandled: false,
        arbitrary: vec![name()],
        omitted: vec![name()],
    };
    let run = Run {
        actors: vec![MachineId(0)],
        pures: vec![Table { entries: Vec::<Entry>::from([(vec![0], 1)]), otherwise: 0 }],
        fields: vec![vec![]],
        values: vec![1],
        steps: vec![Step::Act { transition: TransitionId(0), actor: 1, arguments: vec![0], message: None }],
    };
    let at = Location { file: 0u32, line: 1u32 };
    let file = SourceFile { path: name(), sha256: sha256(b"x"), text: name() };
    Certificate {
        format: FORMAT,
        protocol_sha256: protocol.digest(),
        protocol,
        sources: Sources { files: vec![file], transitions: vec![at], properties: vec![at] },
        claims: vec![Claim { property: PropertyId(0), evidence: Evidence::Unsafe(run) }],
        nodes: vec![],
    }
}

#[test]
fn a_certificate_made_of_literals_is_written_read_checked_and_exported() {
    let folder = tempfile::tempdir().unwrap();
    let output = Output::new(&folder.path().join("c.json"), &[]).unwrap();
    output.write(&certificate().to_bytes()).unwrap();
    assert!(!output.is_stdout() && output.file().is_some());
    let mut read = Certificate::read(output.path()).unwrap();
    assert_eq!(read, Certificate::from_bytes(&certificate().to_bytes()).unwrap());
    assert_eq!(check(&read), Ok(vec![(PropertyId(0), Verdict::Unsafe)]));
    let module: Result<String, hindsight_lean::Error> = hindsight_lean::module(&read, "Client");
    let files: Vec<(String, String)> = hindsight_lean::project(&read, "Client").unwrap();
    assert!(files.contains(&("Client.lean".to_owned(), module.unwrap())));

    let predecessor = Predecessor { cause: Cause::Loss(EventId(0)), derivation: Derivation::new() };
    let node =
        Node { stage: 0u32, variables: vec![], literals: vec![], initial: vec![], predecessors: vec![predecessor] };
    read.nodes.push(node);
    let Rejection { place, step, fault, .. } = check(&read).unwrap_err();
    assert_eq!((place, step, fault), (Place::Initial(NodeId(0)), Some(0usize), Fault::Open(1)));
    let WriteError { path, cause } = Output::new(folder.path(), &[]).unwrap_err();
    assert_eq!((&*path, cause.kind()), (folder.path(), std::io::ErrorKind::Other));
}

#[test]
fn a_model_is_lowered_and_printed() {
    let options = Options { affine: false, unhandled: false };
    let source = b"event e; machine M { var n: int; on e do { n = 1; } } invariant i: true;";
    let Model { protocol, sources, premises, warnings, notes } =
        hindsight_frontend::lower("m.p", source, options).unwrap();
    let Effect { conditions, actions } = protocol.effect(&protocol.transitions[0]);
    assert_eq!((conditions, actions), (vec![], vec!["this.n = 1".to_owned()]));
    let _: (&[(PropertyId, Formula)], &[Diagnostic], &[String]) = (&premises, &warnings, &notes);
    assert_eq!(Model { protocol, sources, premises, warnings, notes }.sources.files[0].path, "m.p");
    let error: hindsight_frontend::Error = hindsight_frontend::load(&[PathBuf::from("absent.p")], options).unwrap_err();
    let Diagnostic { kind, message, help, path, line, column, .. } = (*error).clone();
    assert_eq!((kind, help, path, line, column), (Kind::Io, None::<String>, "absent.p".to_owned(), 0u32, 0u32));
    assert!(error.render(false).contains(&message));
}

/// With no `_` arm where the enum was released as exhaustive.
const _: () = {
    use Symbol::*;
    let _ = |it: Symbol| match it {
        Machine | Sender | Target | Origin | Member | Field(FieldId(_)) | Pure(PureId(_)) => {}
        Sent(EventId(_))
        | Handled(EventId(_))
        | Lost(EventId(_))
        | Logged(EventId(_))
        | Payload(EventId(_), 0u32..) => {}
    };
};

const _: () = {
    let _ = |it: Term| match it {
        Term::Int(i64::MIN..) | Term::Var(0u32..) | Term::Bound(0u32..) => {}
        Term::App(symbol, arguments) => drop::<(Symbol, Vec<Term>)>((symbol, arguments)),
        Term::Add(left, right) => drop::<[Box<Term>; 2]>([left, right]),
        Term::Scale(by, term) | Term::Div(term, by) => drop::<(i64, Box<Term>)>((by, term)),
        Term::If(test, then, otherwise) => drop::<(Box<Formula>, [Box<Term>; 2])>((test, [then, otherwise])),
        Term::Count(body) => drop::<Box<Formula>>(body),
    };
    let _ = |it: Formula| match it {
        Formula::Eq(a, b) | Formula::Ne(a, b) | Formula::Le(a, b) | Formula::Lt(a, b) => drop::<[Term; 2]>([a, b]),
        Formula::And(parts) | Formula::Or(parts) => drop::<Vec<Formula>>(parts),
        Formula::Exists(body) | Formula::Forall(body) => drop::<Box<Formula>>(body),
    };
    let _ = |it: Rule| match it {
        Rule::Split { formula } => drop::<Formula>(formula),
        Rule::Cases { fact: FactId(_) } | Rule::Witness { fact: FactId(_) } | Rule::History { fact: FactId(_) } => {}
        Rule::Instantiate { fact: FactId(_), term } | Rule::Define { term } | Rule::Singleton { term } => {
            drop::<Term>(term)
        }
        Rule::Axiom { axiom: AxiomId(_) } | Rule::Reflexive { fact: FactId(_) } => {}
        Rule::Rewrite { equality: FactId(_), fact: FactId(_), reverse: true | false } => {}
        Rule::Count { sets } => drop::<Vec<(i64, Formula)>>(sets),
        Rule::Entail { node: NodeId(_), terms } | Rule::Unrealizable { node: NodeId(_), terms } => {
            drop::<Vec<Term>>(terms)
        }
        Rule::Refute { core } => drop::<Vec<(FactId, i64)>>(core),
        Rule::Clash { fact: FactId(_), other: FactId(_) } => {}
    };
    let _ = |it: Evidence| match it {
        Evidence::Safe(derivation) => drop::<Vec<Rule>>(derivation),
        Evidence::Unsafe(run) => drop::<Run>(run),
        Evidence::Unknown(reason) => drop::<String>(reason),
    };
    let _ = |it: Assumption| match it {
        Assumption::Axiom(text)
        | Assumption::InitialCondition(text)
        | Assumption::EnvironmentEvent(text)
        | Assumption::ArbitraryFunction(text)
        | Assumption::UnknownFunction(text)
        | Assumption::OmittedMachine(text) => drop::<String>(text),
        Assumption::Affinity => {}
    };
    let _ = |(Sort::Int
             | Sort::Bool
             | Sort::Opaque
             | Sort::Enum(EnumId(_))
             | Sort::Actor(None | Some(MachineId(_)))
             | Sort::Message(EventId(_))): Sort| ();
    let _ = |(Trigger::Start | Trigger::Input(EventId(_)) | Trigger::Message(EventId(_))): Trigger| ();
    let _ = |(Cause::Transition(TransitionId(_)) | Cause::Loss(EventId(_))): Cause| ();
    let _ =
        |(Step::Act { transition: _, actor: _, arguments: _, message: _ } | Step::Lose { message: 0u32.. }): Step| ();
    let _ = |(Verdict::Safe | Verdict::Unsafe | Verdict::Unknown): Verdict| ();
    let _ = |(Kind::Syntax | Kind::Type | Kind::Unsupported | Kind::Limit | Kind::Io): Kind| ();
};

/// The variants of the enums that may grow.
const _: () = {
    use Fault::*;
    let _ = |text: String, fact: FactId, node: NodeId| {
        let _ = [Place::Certificate, Place::Protocol, Place::Property(text.clone()), Place::Node(node)];
        let _ = [Place::Initial(node), Place::Predecessor(node, text.clone())];
        let _ = [Format(1u32), Digest(text.clone()), Missing("", 0u32), Malformed(""), Uncovered, Irrelevant];
        let _ = [Shape(fact, ""), Stage(node), NotHistory(node), Multiplier(fact), Uncancelled(text.clone())];
        let _ = [Consistent(0i128), Open(0usize), Surplus, Overflow, Limit(""), False(""), Undecided(""), NoViolation];
        let _ = [ReadError::TooLarge, ReadError::TooDeep(0usize), ReadError::Encoding, ReadError::NotAnObject];
        let _ = [hindsight_lean::Error::Malformed(""), hindsight_lean::Error::TooLarge("")];
        ReadError::Version(text)
    };
    let _: [fn(std::io::Error) -> ReadError; 2] = [ReadError::Io, ReadError::from];
    let _: [fn(serde_json::Error) -> ReadError; 2] = [ReadError::Json, ReadError::from];
};

/// The functions and constants that the tests above do not call.
const _: () = {
    let _: (u64, usize) = (MAX_CERTIFICATE_BYTES, MAX_CERTIFICATE_NESTING);
    let _: fn(&Output) -> Option<&Path> = Output::file;
    let _ = |t: fn() -> Term, f: &Formula, machine: MachineId| {
        let _: [Term; 4] = [Symbol::Sender.of(t()), t().plus(t()), t().times(1i64), Term::choose(f.clone(), t(), t())];
        let _: [Term; 3] = [Term::population(machine), t().lift(1u32), t().open(&[t()])];
        let _: Term = t().map(0u32, &mut |_: &Term, _: u32| None::<Term>);
        let _: [Formula; 5] = [t().is_true(), t().is_false(), t().is_a(machine), f.negated(), f.open(&[t()])];
        let _: [Formula; 3] = [Formula::exists(f.clone()), Formula::forall(f.clone()), f.substitute(&[t()])];
        let _: Formula = f.map(0u32, &mut |_: &Term, _: u32| None::<Term>);
        let _: ([Vec<&Formula>; 2], bool, i64) =
            ([f.conjuncts(), f.disjuncts()], f.mentions(|_: Symbol| true), machine.tag());
        t().walk(0u32, &mut |_: &Term, _: u32| ());
        f.walk(0u32, &mut |_: &Term, _: u32| ());
    };
    let _ = |p: &Protocol, t: &Term, f: &Formula, transition: &Transition| {
        let _: [String; 3] = [p.machine_name(MachineId(0)), p.event_name(EventId(0)), p.show(Sort::Int, 0i64)];
        let _: [Option<&str>; 2] = [p.part_name(EventId(0), 0u32), p.member(Sort::Int, 0i64)];
        let _: Option<(MachineId, &Machine)> = p.machine_of_tag(1i64);
        let _: Option<(&Term, MachineId)> = p.machine_test(f, true);
        let _: ([bool; 2], Vec<Assumption>) =
            ([p.is_control(FieldId(0)), p.is_start_flag(FieldId(0))], p.assumptions());
        let variables: Vec<Variable> = transition.variables();
        let names: Names<'_> = Names::new(p, &variables).under(f);
        let _: [String; 4] = [names.formula(f), names.invariant(f), names.term(t), names.term_of(t, p.binder_sort(f))];
        let _: [Option<Sort>; 2] = [names.sort(t), p.result_sort(Symbol::Sender)];
    };
};

macro_rules! implement {
    ($($($name:ty),+: [$($bounds:tt)+];)+) => {$(
        const _: () = {
            const fn holds<T: $($bounds)+ + Debug + marker::Send + Sync + Unpin>() {}
            $(holds::<$name>();)+
        };
    )+};
}

implement! {
    MachineId, EnumId, FieldId, PureId, EventId, TransitionId, AxiomId, PropertyId, NodeId, FactId, Kind:
        [Copy + Ord + Hash + Display];
    Symbol, Sort, Cause: [Copy + Ord + Hash];
    Trigger: [Copy + Eq + Hash];
    Term, Formula: [Clone + Eq + Hash];
    Location, Verdict, Options: [Copy + Eq];
    Protocol, Sources, Run, Table, Options: [Default];
    Certificate, Sources, SourceFile, Claim, Evidence, Node, Predecessor, Rule, Run, Table, Step, Protocol, Variable,
    Machine, Enum, Field, Pure, Event, Transition, Update, Send, Condition, Property, Effect, Model: [Clone + Eq];
    Assumption, Place, Diagnostic: [Clone + Eq + Display];
    Rejection, Fault, hindsight_frontend::Error, hindsight_lean::Error: [Clone + Eq + std::error::Error];
    ReadError, WriteError: [std::error::Error];
    Names<'static>: [Clone];
    Output: [Sized];
}

#[test]
fn ids_are_positions_and_the_data_is_json() {
    macro_rules! positions {
        ($($id:ident),+) => { [$(($id::new(3).index(), serde_json::from_str::<$id>("3").unwrap().0)),+] };
    }
    let ids =
        positions!(MachineId, EnumId, FieldId, PureId, EventId, TransitionId, AxiomId, PropertyId, NodeId, FactId);
    assert_eq!(ids, [(3usize, 3u32); 10]);
    let json = serde_json::to_value(certificate()).unwrap();
    assert_eq!(serde_json::from_value::<Certificate>(json).unwrap(), certificate());
    assert_eq!(serde_json::to_string(&Assumption::Affinity).unwrap(), r#"{"kind":"affinity"}"#);
}
