//! The names of `Typed`, and the types and accessors that they define.

use crate::names::{PREFIXES, Vocabulary, identifier};
use hindsight_certificates::{FieldId, MachineId, Protocol, Sort, Variable};
use std::collections::{HashMap, HashSet};

/// What Lean reads as a keyword where it stands alone.
const KEYWORDS: &str = "Prop Sort StateRefT Type abbrev add_decl_doc assert_not_exists assert_not_imported at \
    attribute axiom binder_predicate break builtin_initialize by by_elab calc catch class coinductive \
    coinductive_fixpoint continue dbg_trace declare_simp_like_tactic declare_syntax_cat decreasing_by def deriving do \
    docs_to_verso dsimproc dsimproc_decl elab elab_rules else end eval_prec eval_prio example exists export extends \
    finally for forall from fun generalizing grind_pattern have haveI hiding if import in include include_str inductive \
    inductive_fixpoint infix infixl infixr init_quot initialize instance leading_parser let letI let_delayed let_expr \
    let_fun let_tmp local macro macro_rules match match_expr matches max_prec meta mod_cast module mut mutual namespace \
    nat_lit no_index nofun nomatch noncomputable nonrec notation omit only opaque open partial partial_fixpoint pick \
    postfix prefix prelude private protected public rec recommended_spelling renaming repeat return run_cmd run_elab \
    run_meta scoped seal section set_option show show_term simproc simproc_decl sorry structure suffices syntax \
    termination_by then theorem trailing_parser try unif_hint universe unless unsafe unseal until using variable where \
    while with with_annotate_term without_expected_type";
/// What the text of `Typed` declares or refers to.
const USED: &str = "Actor Acts Blank Evidence False Hindsight Initial Int Loses Next Paths R Reachable Reached Reads \
    Runs Sent Starts State Step True Typed World cause holds invariant keys next_iff population protocol reached_iff \
    reaches run s s' starts_iff this w";
/// What Lean or the library declares under a type. Lean also reserves most names that begin like [`GENERATED`].
const MEMBERS: &str = "below brecOn casesOn ctorElim ctorElimType ctorIdx lose mk noConfusion noConfusionType rec recOn \
    ref toCtorIdx";
const MESSAGE_MEMBERS: [&str; 4] = ["sender", "target", "handled", "lost"];
const GENERATED: [&str; 9] =
    ["eq_", "congr_", "hcongr_", "match_", "proof_", "fun_cases", "induct", "mutual_induct", "partial_correctness"];

/// The name if it is free, else with a prime, else with a number.
pub(super) fn fresh(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let stem = identifier(name);
    let numbered = (2_u64..).map(|number: u64| format!("{stem}_{number}"));
    [stem.clone(), format!("{stem}'")].into_iter().chain(numbered).find(|name: &String| !is_taken(name)).unwrap_or(stem)
}

/// The names that are taken in one namespace.
pub(super) struct Namespace {
    taken: HashSet<String>,
    /// How often each name has been asked for, so that many alike cost no more than linear time.
    uses: HashMap<String, usize>,
}

impl Namespace {
    fn of<'a>(taken: impl Iterator<Item = &'a str>) -> Self {
        Namespace { taken: taken.map(str::to_owned).collect(), uses: HashMap::new() }
    }

    pub(super) fn under_a_type() -> Self {
        Namespace::of(MEMBERS.split(' '))
    }

    pub(super) fn add(&mut self, name: &str) -> String {
        let stem = identifier(name);
        let stem = if GENERATED.iter().any(|start: &&str| stem.starts_with(start)) { format!("x{stem}") } else { stem };
        let uses = self.uses.entry(stem.clone()).or_default();
        *uses += 1;
        let stem = if *uses > 2 { format!("{stem}_{uses}") } else { stem };
        let name = fresh(&stem, |name: &str| self.taken.contains(name));
        self.taken.insert(name.clone());
        name
    }
}

/// An accessor's name is without its type's.
pub(super) struct Words {
    top: Namespace,
    pub machines: Vec<String>,
    pub events: Vec<String>,
    pub fields: Vec<String>,
    pub functions: Vec<String>,
    pub parts: Vec<Vec<String>>,
    pub enums: Vec<Vec<String>>,
}

impl Words {
    pub(super) fn new(protocol: &Protocol) -> Self {
        let mut top = Namespace::of(KEYWORDS.split(' ').chain(USED.split(' ')).chain(PREFIXES));
        let machines: Vec<String> = protocol.machines.iter().map(|machine| top.add(&machine.name)).collect();
        let events = protocol.events.iter().map(|event| top.add(&event.name)).collect();
        let functions = protocol.pures.iter().map(|pure| top.add(&pure.name)).collect();
        let mut members: Vec<Namespace> = machines.iter().map(|_: &String| Namespace::under_a_type()).collect();
        let mut fields = Vec::new();
        let mut controlled = HashMap::new();
        for (index, field) in protocol.fields.iter().enumerate() {
            let name = field.name.trim_start_matches('$');
            let owner = field.machine.map(MachineId::index).filter(|owner: &usize| *owner < machines.len());
            fields.push(owner.map_or_else(|| top.add(name), |owner: usize| members[owner].add(name)));
            if let (Some(owner), Sort::Enum(states)) = (owner, field.sort)
                && protocol.machines[owner].control == Some(FieldId::new(index))
            {
                controlled.insert(states.index(), owner);
            }
        }
        let mut enums = Vec::new();
        for (index, each) in protocol.enums.iter().enumerate() {
            let mut own = Namespace::under_a_type();
            let (prefix, namespace) = match controlled.get(&index) {
                Some(owner) => (machines[*owner].clone(), &mut members[*owner]),
                None => (top.add(&each.name), &mut own),
            };
            enums.push(each.members.iter().map(|name: &String| format!("{prefix}.{}", namespace.add(name))).collect());
        }
        let parts = protocol.events.iter().map(|event| {
            let mut namespace = Namespace::of(MEMBERS.split(' ').chain(MESSAGE_MEMBERS));
            let name = |part: &Variable| namespace.add(if part.name.is_empty() { "payload" } else { &part.name });
            event.payload.iter().map(name).collect()
        });
        Words { top, machines, events, fields, functions, parts: parts.collect(), enums }
    }

    /// A local variable of this name would be a keyword, or hide something.
    pub(super) fn has(&self, name: &str) -> bool {
        self.top.taken.contains(name)
    }

    pub(super) fn definitions(&self, protocol: &Protocol, vocabulary: &Vocabulary) -> String {
        let mut text = String::new();
        for (name, machine) in self.machines.iter().zip(&vocabulary.machines) {
            text += &format!("abbrev {name} (w : World) : Type := Actor w {machine}\n");
        }
        for (name, event) in self.events.iter().zip(&vocabulary.events) {
            text += &format!("abbrev {name} (s : State) : Type := Sent s {event}\n");
        }
        for (value, name) in self.enums.iter().flat_map(|members: &Vec<String>| members.iter().enumerate()) {
            text += &format!("protected def {name} : Int := {value}\n");
        }
        for ((name, field), raw) in self.fields.iter().zip(&protocol.fields).zip(&vocabulary.fields) {
            let (binders, keys) = arguments(field.keys.len());
            text += &match field.machine.and_then(|owner: MachineId| self.machines.get(owner.index())) {
                Some(owner) => {
                    let head = format!("{owner}.{name} {{w : World}} (this : {owner} w) (s : State){binders}");
                    accessor("protected ", &head, &format!("s.field {raw} this.ref {keys}"), field.sort)
                }
                None => accessor(
                    "",
                    &format!("{name} (s : State){binders}"),
                    &format!("s.field {raw} 0 {keys}"),
                    field.sort,
                ),
            };
        }
        for ((name, pure), raw) in self.functions.iter().zip(&protocol.pures).zip(&vocabulary.functions) {
            let (binders, given) = arguments(pure.parameters.len());
            text += &accessor("", &format!("{name} (w : World){binders}"), &format!("w.pure {raw} {given}"), pure.sort);
        }
        for (index, event) in protocol.events.iter().enumerate() {
            let (owner, raw) = (&self.events[index], &vocabulary.events[index]);
            for (position, (name, part)) in self.parts[index].iter().zip(&event.payload).enumerate() {
                let head = format!("{owner}.{name} {{s : State}} (this : {owner} s)");
                text +=
                    &accessor("protected ", &head, &format!("s.query (.payload {raw} {position}) this.ref"), part.sort);
            }
        }
        text
    }
}

/// Binders for so many integers, and the list of them.
fn arguments(count: usize) -> (String, String) {
    let names: Vec<String> = (1..=count).map(|number: usize| format!("k{number}")).collect();
    let binders = if count == 0 { String::new() } else { format!(" ({} : Int)", names.join(" ")) };
    (binders, format!("[{}]", names.join(", ")))
}

fn accessor(modifier: &str, head: &str, value: &str, sort: Sort) -> String {
    let (result, test) = if sort == Sort::Bool { ("Prop", " ≠ 0") } else { ("Int", "") };
    format!("{modifier}def {head} : {result} := {value}{test}\n")
}
