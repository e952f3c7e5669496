//! Systematic damage to a certificate that the checker accepts.

use fastrand::Rng;
use hindsight_certificates::{Certificate, Derivation, Evidence, Location, NodeId, Protocol, Rule, Step, Term};
use itertools::Itertools;
use std::collections::BTreeSet;
use std::mem::discriminant;

/// Where a derivation is. Nodes, predecessors and claims are given by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    Claim(usize),
    Initial(usize),
    Predecessor(usize, usize),
}

/// One change to a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    /// Removes a node that something else cites.
    DropNode(usize),
    DropPredecessor {
        node: usize,
        predecessor: usize,
    },
    /// Makes the node claim more.
    DropLiteral {
        node: usize,
        literal: usize,
    },
    /// Cuts a derivation short just after a branch is closed.
    DropBranches {
        site: Site,
        from: usize,
    },
    DropRule {
        site: Site,
        rule: usize,
    },
    /// Adds 1 to a term that an `entail`, an `unrealizable` or an `instantiate` puts in.
    Substitution {
        site: Site,
        rule: usize,
        term: usize,
    },
    /// Negates a multiplier of a `refute` or a coefficient of a `count`.
    Multiplier {
        site: Site,
        rule: usize,
        entry: usize,
    },
    /// Moves a node to the first stage at which another may no longer cite it.
    Stage {
        node: usize,
        stage: u32,
    },
    DropStep {
        claim: usize,
        step: usize,
    },
    /// Gives a step of a run to the next actor.
    Actor {
        claim: usize,
        step: usize,
    },
}

impl Damage {
    /// Every damage that applies to the certificate, in a fixed order.
    pub fn all(certificate: &Certificate) -> Vec<Damage> {
        let mut all = Vec::new();
        let (mut cited, mut stages) = (BTreeSet::new(), BTreeSet::new());
        for (site, derivation) in derivations(certificate) {
            all.extend(derivation.iter().enumerate().flat_map(|(position, rule)| of_rule(site, position, rule)));
            let closed = derivation.iter().positions(closes).map(|position| position + 1);
            all.extend(closed.filter(|from| *from < derivation.len()).map(|from| Damage::DropBranches { site, from }));
            for rule in derivation {
                let (Rule::Entail { node, .. } | Rule::Unrealizable { node, .. }) = rule else { continue };
                if site.node() != Some(node.index()) {
                    cited.insert(node.index());
                    let too_late =
                        |own: usize| certificate.nodes[own].stage + u32::from(matches!(rule, Rule::Entail { .. }));
                    stages.extend(site.node().map(|own| (node.index(), too_late(own))));
                }
            }
        }
        all.extend(cited.into_iter().map(Damage::DropNode));
        all.extend(stages.into_iter().map(|(node, stage)| Damage::Stage { node, stage }));
        for (node, each) in certificate.nodes.iter().enumerate() {
            all.extend((0..each.predecessors.len()).map(|predecessor| Damage::DropPredecessor { node, predecessor }));
            all.extend((0..each.literals.len()).map(|literal| Damage::DropLiteral { node, literal }));
        }
        for (claim, each) in certificate.claims.iter().enumerate() {
            let Evidence::Unsafe(run) = &each.evidence else { continue };
            all.extend((0..run.steps.len()).map(|step| Damage::DropStep { claim, step }));
            let acts = run.steps.iter().positions(|step| matches!(step, Step::Act { .. }));
            all.extend(acts.map(|step| Damage::Actor { claim, step }));
        }
        all
    }

    /// Up to `per_kind` of each kind, the same ones for the same seed.
    pub fn sample(certificate: &Certificate, seed: u64, per_kind: usize) -> Vec<Damage> {
        let mut all = Damage::all(certificate);
        Rng::with_seed(seed).shuffle(&mut all);
        let kinds: Vec<_> = all.iter().map(discriminant).unique().collect();
        let of_kind = |kind| all.iter().filter(move |damage| discriminant(*damage) == kind).take(per_kind);
        kinds.into_iter().flat_map(of_kind).copied().collect()
    }

    /// Whether every checker must reject the result. Other damage may hit a part that the proof can
    /// do without.
    pub fn is_fatal(self) -> bool {
        use Damage::{DropBranches, DropNode, DropPredecessor, Stage};
        matches!(self, DropNode(_) | DropPredecessor { .. } | DropBranches { .. } | Stage { .. })
    }

    pub fn apply(self, certificate: &Certificate) -> Certificate {
        let mut damaged = certificate.clone();
        match self {
            Damage::DropNode(node) => drop_node(&mut damaged, node),
            Damage::DropPredecessor { node, predecessor } => drop(damaged.nodes[node].predecessors.remove(predecessor)),
            Damage::DropLiteral { node, literal } => drop(damaged.nodes[node].literals.remove(literal)),
            Damage::DropBranches { site, from } => site.derivation(&mut damaged).truncate(from),
            Damage::DropRule { site, rule } => drop(site.derivation(&mut damaged).remove(rule)),
            Damage::Substitution { site, rule, term } => {
                let term = match &mut site.derivation(&mut damaged)[rule] {
                    Rule::Entail { terms, .. } | Rule::Unrealizable { terms, .. } => &mut terms[term],
                    Rule::Instantiate { term, .. } => term,
                    other => panic!("{other:?} substitutes nothing"),
                };
                *term = term.clone().plus(Term::Int(1));
            }
            Damage::Multiplier { site, rule, entry } => match &mut site.derivation(&mut damaged)[rule] {
                Rule::Refute { core } => core[entry].1 = core[entry].1.wrapping_neg(),
                Rule::Count { sets } => sets[entry].0 = sets[entry].0.wrapping_neg(),
                other => panic!("{other:?} has no multipliers"),
            },
            Damage::Stage { node, stage } => damaged.nodes[node].stage = stage,
            Damage::DropStep { claim, step } => drop(steps(&mut damaged, claim).remove(step)),
            Damage::Actor { claim, step } => {
                if let Step::Act { actor, .. } = &mut steps(&mut damaged, claim)[step] {
                    *actor += 1;
                }
            }
        }
        damaged
    }
}

/// The certificate's evidence attached to another protocol, with the digest and the locations made
/// to fit, so that only the replay can tell.
pub fn with_protocol(certificate: &Certificate, protocol: Protocol) -> Certificate {
    let mut sources = certificate.sources.clone();
    sources.transitions.resize(protocol.transitions.len(), Location { file: 0, line: 1 });
    sources.properties.resize(protocol.properties.len(), Location { file: 0, line: 1 });
    Certificate { protocol_sha256: protocol.digest(), protocol, sources, ..certificate.clone() }
}

/// Every derivation of the certificate.
pub fn derivations(certificate: &Certificate) -> Vec<(Site, &Derivation)> {
    let mut all = Vec::new();
    for (position, claim) in certificate.claims.iter().enumerate() {
        if let Evidence::Safe(derivation) = &claim.evidence {
            all.push((Site::Claim(position), derivation));
        }
    }
    for (id, node) in certificate.nodes.iter().enumerate() {
        all.push((Site::Initial(id), &node.initial));
        let predecessors = node.predecessors.iter().enumerate();
        all.extend(predecessors.map(|(position, each)| (Site::Predecessor(id, position), &each.derivation)));
    }
    all
}

impl Site {
    fn node(self) -> Option<usize> {
        match self {
            Site::Claim(_) => None,
            Site::Initial(node) | Site::Predecessor(node, _) => Some(node),
        }
    }

    pub fn derivation(self, certificate: &mut Certificate) -> &mut Derivation {
        match self {
            Site::Initial(node) => &mut certificate.nodes[node].initial,
            Site::Predecessor(node, position) => &mut certificate.nodes[node].predecessors[position].derivation,
            Site::Claim(claim) => match &mut certificate.claims[claim].evidence {
                Evidence::Safe(derivation) => derivation,
                _ => panic!("claim {claim} has no derivation"),
            },
        }
    }
}

fn closes(rule: &Rule) -> bool {
    matches!(rule, Rule::Refute { .. } | Rule::Clash { .. } | Rule::Reflexive { .. })
}

fn of_rule(site: Site, rule: usize, content: &Rule) -> impl Iterator<Item = Damage> + use<> {
    let (terms, multipliers) = match content {
        Rule::Entail { terms, .. } | Rule::Unrealizable { terms, .. } => (terms.len(), 0),
        Rule::Instantiate { .. } => (1, 0),
        Rule::Refute { core } => (0, core.len()),
        Rule::Count { sets } => (0, sets.len()),
        _ => (0, 0),
    };
    let substitutions = (0..terms).map(move |term| Damage::Substitution { site, rule, term });
    let multipliers = (0..multipliers).map(move |entry| Damage::Multiplier { site, rule, entry });
    substitutions.chain(multipliers).chain([Damage::DropRule { site, rule }])
}

/// The other nodes keep their citations, and those of the dropped one point past the end.
fn drop_node(certificate: &mut Certificate, dropped: usize) {
    certificate.nodes.remove(dropped);
    let end = certificate.nodes.len();
    let sites: Vec<Site> = derivations(certificate).into_iter().map(|(site, _)| site).collect();
    for site in sites {
        for rule in site.derivation(certificate) {
            if let Rule::Entail { node, .. } | Rule::Unrealizable { node, .. } = rule {
                let old = node.index();
                *node = NodeId::new(if old == dropped { end } else { old - usize::from(old > dropped) });
            }
        }
    }
}

fn steps(certificate: &mut Certificate, claim: usize) -> &mut Vec<Step> {
    match &mut certificate.claims[claim].evidence {
        Evidence::Unsafe(run) => &mut run.steps,
        _ => panic!("claim {claim} has no run"),
    }
}
