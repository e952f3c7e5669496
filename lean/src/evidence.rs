//! The certificate as data, and the lemmas in which the kernel checks it: one for each node, so that
//! the kernel's memory is freed in between and a rejection names the node.

use crate::names::{Vocabulary, column, comment, list};
use crate::witness::{self, Witness};
use crate::{Error, pack};
use hindsight_certificates::{Cause, Certificate, Claim, Evidence, Names, Node, Protocol, Rule};

/// The kernel copies what is left of a number for each rule that it reads, so numbers are kept short.
const RULES_PER_NUMBER: usize = 48;
/// The kernel keeps all that it computes until a lemma ends. One derivation is never divided.
const RULES_PER_LEMMA: usize = 400;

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
    blocks.push(witness::lemmas(witnesses, vocabulary));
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
    let literals = pack::formulas(&node.literals)?.literal();
    let names = Names::new(protocol, &node.variables);
    let reading: Vec<String> = node.literals.iter().map(|literal| format!("({})", names.formula(literal))).collect();
    let predecessors = node.predecessors.iter().map(|predecessor| {
        let cause = match predecessor.cause {
            Cause::Transition(id) => format!("Cause.transition (nat_lit {id})"),
            Cause::Loss(event) => format!("Cause.loss (nat_lit {event})"),
        };
        Ok(format!("({cause}, {})", derivation(&predecessor.derivation)?))
    });
    Ok(format!(
        "{}noncomputable def node_{id} : Hindsight.Internal.Node := .mk (nat_lit {}) (nat_lit {})\n  \
         (Decode.exprs ({literals}))\n  ({})\n  {}\n",
        comment(&format!("never {}", reading.join(" && "))),
        node.stage,
        node.variables.len(),
        derivation(&node.initial)?,
        column(4, predecessors.collect::<Result<_, Error>>()?),
    ))
}

/// The nodes `first`, `first + stride`, … below `size`.
fn tree(first: usize, stride: usize, size: usize) -> String {
    if first + stride >= size {
        return format!("(.leaf node_{first})");
    }
    format!("(.fork {} {})", tree(first, 2 * stride, size), tree(first + stride, 2 * stride, size))
}

/// The proof that the node passes. A large one's predecessors are checked a few at a time.
fn checked(node: &Node) -> String {
    let (mut parts, mut count, mut rules) = (String::new(), 0, 0);
    for predecessor in &node.predecessors {
        if count > 0 && rules + predecessor.derivation.len() > RULES_PER_LEMMA {
            parts += &format!("checkPart_split {count} (by decide +kernel) <|\n    ");
            (count, rules) = (0, 0);
        }
        count += 1;
        rules += predecessor.derivation.len();
    }
    if parts.is_empty() {
        return "by decide +kernel".to_owned();
    }
    format!("checkNode_of_parts (by decide +kernel) <|\n    {parts}by decide +kernel")
}

fn graph(all: &[Node]) -> String {
    let size = all.len();
    let nodes = if size == 0 { "(.leaf ⟨0, 0, [], [], []⟩)".to_owned() } else { tree(0, 1, size) };
    let mut text = format!("noncomputable def graph : Graph := ⟨nat_lit {size}, Decode.Tree.get {nodes}⟩\n\n");
    let mut previous = "checkNodes_zero".to_owned();
    for (id, node) in all.iter().enumerate() {
        text += &format!(
            "theorem checked_{id} : checkNodes protocol graph {} = true :=\n  \
             checkNodes_succ (count := {id}) {previous} ({})\n",
            id + 1,
            checked(node)
        );
        previous = format!("checked_{id}");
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
