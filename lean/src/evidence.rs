//! The certificate as data, and the lemmas in which the kernel checks it: each of a few nodes or of
//! a part of one, so that the kernel's memory is freed in between and a rejection says where it is.

use crate::names::{Vocabulary, column, comment, list};
use crate::witness::{self, Witness};
use crate::{Error, pack};
use hindsight_certificates::{Cause, Certificate, Claim, Evidence, Names, Node, Predecessor, Protocol, Rule, Term};
use hindsight_replay::semantics::{Range, Tally};

/// The kernel copies what is left of a number for each rule that it reads, so numbers are kept short.
const RULES_PER_NUMBER: usize = 48;
/// The kernel keeps all that it computes until a lemma ends, which saves work and costs memory. One derivation is
/// never divided.
const RULES_PER_LEMMA: usize = 800;

pub(crate) fn lemmas(
    certificate: &Certificate,
    vocabulary: &Vocabulary,
    witnesses: &[Witness<'_>],
) -> Result<String, Error> {
    let mut blocks = vec![
        "/-! ## The certificate\n\nNothing in this part needs to be read or trusted. -/\n\n\
         namespace Evidence\nopen Hindsight.Internal\n"
            .to_owned(),
        format!(
            "theorem wellformed : wellformedProtocol protocol = true := by decide +kernel\n\
             theorem properties : allOf (wellformedProperty protocol) {} = true := by decide +kernel\n",
            list(vocabulary.properties.iter().map(|name| format!("property.{name}")))
        ),
    ];
    for (id, each) in certificate.nodes.iter().enumerate() {
        blocks.push(node(&certificate.protocol, id, each)?);
    }
    blocks.push(graph(&certificate.nodes));
    blocks.push(witness::lemmas(&certificate.protocol, witnesses, vocabulary));
    for each in &certificate.claims {
        blocks.push(claim(each, property_name(vocabulary, each)?)?);
    }
    blocks.push("end Evidence\n".to_owned());
    Ok(blocks.join("\n"))
}

pub(crate) fn property_name<'a>(vocabulary: &'a Vocabulary, claim: &Claim) -> Result<&'a str, Error> {
    let name = vocabulary.properties.get(claim.property.index());
    name.map(String::as_str).ok_or(Error::Malformed("a claim is about no property"))
}

fn derivation(rules: &[Rule]) -> Result<String, Error> {
    let numbers = rules.chunks(RULES_PER_NUMBER).map(|chunk| Ok(pack::rules(chunk)?.literal()));
    Ok(format!("Decode.derivation {}", list(numbers.collect::<Result<Vec<_>, Error>>()?)))
}

fn node(protocol: &Protocol, id: usize, node: &Node) -> Result<String, Error> {
    let predecessors = node.predecessors.iter().map(|predecessor| {
        let cause = match predecessor.cause {
            Cause::Transition(id) => format!("Cause.transition (nat_lit {id})"),
            Cause::Loss(event) => format!("Cause.loss (nat_lit {event})"),
        };
        Ok(format!("({cause}, {})", derivation(&predecessor.derivation)?))
    });
    let proofs =
        format!("({})\n  {}", derivation(&node.initial)?, column(4, predecessors.collect::<Result<_, Error>>()?));
    let names = Names::new(protocol, &node.variables);
    let (reading, rest) = match Tally::of(&node.literals) {
        // In Lean a tally is a further claim of a node, whose one literal is false.
        Some(tally) => (
            names.tally(&node.literals),
            format!("[.const .bottom] [.cases 0] [] <| some <| .mk {}\n  {proofs}", ledger(&tally)?),
        ),
        None => {
            let reading: Vec<String> = node.literals.iter().map(|it| format!("({})", names.formula(it))).collect();
            (
                reading.join(" && "),
                format!("(Decode.exprs ({}))\n  {proofs} none", pack::formulas(&node.literals)?.literal()),
            )
        }
    };
    Ok(format!(
        "{}noncomputable def node_{id} : Hindsight.Internal.Node := .mk (nat_lit {}) (nat_lit {})\n  {rest}\n",
        comment(&format!("never {reading}")),
        node.stage,
        node.variables.len(),
    ))
}

fn ledger(tally: &Tally) -> Result<String, Error> {
    let expr = |term: &Term| pack::term(term).map(|code: pack::Code| format!("Decode.expr ({})", code.literal()));
    let summand = |(index, (range, term)): (usize, &(Range, Term))| {
        let weight = if let Term::If(_, weight, _) = term { weight } else { term };
        let range = match range {
            Range::Actors(machine) => format!(".actors (nat_lit {machine})"),
            Range::Messages(event) => format!(".messages (nat_lit {event})"),
        };
        Ok(format!("⟨nat_lit {index}, {range}, {}⟩", expr(weight)?))
    };
    let summands = tally.sums.iter().enumerate().map(summand).collect::<Result<Vec<String>, Error>>()?;
    Ok(format!("⟨{}, {}⟩", expr(&tally.constant)?, column(4, summands)))
}

/// The nodes `first`, `first + stride`, … below `size`.
fn tree(first: usize, stride: usize, size: usize) -> String {
    if first + stride >= size {
        return format!("(.leaf node_{first})");
    }
    format!("(.fork {} {})", tree(first, 2 * stride, size), tree(first + stride, 2 * stride, size))
}

fn size(node: &Node) -> usize {
    node.initial.len() + node.predecessors.iter().map(|it: &Predecessor| it.derivation.len()).sum::<usize>()
}

/// How many items go in each lemma.
fn batches(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut counts, mut rules): (Vec<usize>, usize) = (Vec::new(), 0);
    for size in sizes {
        match counts.last_mut() {
            Some(count) if rules + size <= RULES_PER_LEMMA => (*count, rules) = (*count + 1, rules + size),
            _ => {
                counts.push(1);
                rules = size;
            }
        }
    }
    counts
}

/// The proof that a large node passes, a few predecessors at a time.
fn in_parts(node: &Node) -> String {
    let mut counts = batches(node.predecessors.iter().map(|it: &Predecessor| it.derivation.len()));
    counts.pop();
    let part = |count: &usize| format!("checkPart_split {count} (by decide +kernel) <|\n    ");
    format!(
        "checkNode_of_parts (by decide +kernel) <|\n    {}by decide +kernel",
        String::from_iter(counts.iter().map(part))
    )
}

fn graph(all: &[Node]) -> String {
    let nodes = if all.is_empty() { "(.leaf ⟨0, 0, [], [], [], none⟩)".to_owned() } else { tree(0, 1, all.len()) };
    let mut text = format!("noncomputable def graph : Graph := ⟨nat_lit {}, Decode.Tree.get {nodes}⟩\n\n", all.len());
    let (mut previous, mut first) = ("checkNodes_zero".to_owned(), 0);
    for count in batches(all.iter().map(size)) {
        let proof = if size(&all[first]) > RULES_PER_LEMMA && Tally::of(&all[first].literals).is_none() {
            format!("checkNodes_succ (count := {first}) {previous} ({})", in_parts(&all[first]))
        } else {
            format!("checkNodes_add (first := {first}) {previous} {count} (by decide +kernel)")
        };
        first += count;
        previous = format!("checked_below_{first}");
        text += &format!("theorem {previous} : checkNodes protocol graph {first} = true :=\n  {proof}\n");
    }
    text + &format!("theorem checked : checkNodes protocol graph graph.size = true := {previous}\n")
}

fn claim(claim: &Claim, name: &str) -> Result<String, Error> {
    Ok(match &claim.evidence {
        Evidence::Safe(rules) => format!(
            "protected noncomputable def derivation.{name} : Derivation := {}\n\n\
             protected theorem claim.{name} : Safe protocol property.{name} :=\n  \
             check_sound (check_of_parts (derivation := derivation.{name}) wellformed checked (by decide +kernel))\n",
            derivation(rules)?
        ),
        Evidence::Unsafe(_) => format!(
            "protected theorem claim.{name} : ¬Safe protocol property.{name} := refuted_of_reached reached.{name}\n"
        ),
        Evidence::Unknown(_) => String::new(),
    })
}
