//! The state graph: nodes in layers by their distance from a broken property, and its drawing.

use hindsight_data::{Certificate, Evidence, NodeId, Rule};
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};

const WIDTH: usize = 312;
const PER_ROW: usize = 10;
const ROW: usize = 30;
const LAYER_GAP: usize = 26;
/// With more edges than this, they are faint until a node is chosen.
const MANY_EDGES: usize = 80;

pub struct Map {
    pub layers: Vec<Vec<NodeId>>,
    /// The last layer holds the nodes that no claim rests on.
    has_unused: bool,
    /// For each node, those that appeal to it, and whether one of the appeals is to its history.
    users: Vec<BTreeMap<NodeId, bool>>,
}

fn appeals(derivation: &[Rule]) -> impl Iterator<Item = (NodeId, bool)> {
    derivation.iter().filter_map(|rule| match rule {
        Rule::Entail { node, .. } => Some((*node, false)),
        Rule::Unrealizable { node, .. } => Some((*node, true)),
        _ => None,
    })
}

impl Map {
    pub fn new(certificate: &Certificate) -> Self {
        let appeals_of = |id: NodeId| {
            let node = &certificate.nodes[id.index()];
            appeals(&node.initial).chain(node.predecessors.iter().flat_map(|each| appeals(&each.derivation)))
        };
        let mut unplaced: BTreeSet<NodeId> = (0..certificate.nodes.len()).map(NodeId::new).collect();
        let mut users = vec![BTreeMap::new(); unplaced.len()];
        for user in &unplaced {
            appeals_of(*user).for_each(|(used, history)| *users[used.index()].entry(*user).or_default() |= history);
        }
        let proofs = certificate.claims.iter().filter_map(|claim| match &claim.evidence {
            Evidence::Safe(derivation) => Some(derivation),
            Evidence::Unsafe(_) | Evidence::Unknown(_) => None,
        });
        let mut next: Vec<(NodeId, bool)> = proofs.flat_map(|derivation| appeals(derivation)).collect();
        let mut layers = Vec::new();
        // In the order of first use, which keeps a node near those that use it.
        loop {
            let layer: Vec<NodeId> = next.iter().map(|(id, _)| *id).filter(|id| unplaced.remove(id)).collect();
            if layer.is_empty() {
                break;
            }
            next = layer.iter().flat_map(|id| appeals_of(*id)).collect();
            layers.push(layer);
        }
        let has_unused = !unplaced.is_empty();
        layers.extend(has_unused.then(|| unplaced.into_iter().collect()));
        Map { layers, has_unused, users }
    }

    pub fn users(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        self.users[id.index()].keys().copied()
    }

    pub fn is_history(&self, id: NodeId) -> bool {
        self.users[id.index()].values().any(|history| *history)
    }

    pub fn title(&self, depth: usize) -> String {
        match depth {
            _ if self.has_unused && depth + 1 == self.layers.len() => "Proved, but not needed".to_owned(),
            0 => "Where a property is broken".to_owned(),
            1 => "1 step back".to_owned(),
            _ => format!("{depth} steps back"),
        }
    }

    /// The centre of each node, and the height of the drawing.
    fn positions(&self) -> (Vec<(usize, usize)>, usize) {
        let (mut positions, mut y) = (vec![(0, 0); self.users.len()], ROW * 2 / 3);
        for layer in &self.layers {
            for row in layer.chunks(PER_ROW) {
                for (column, id) in row.iter().enumerate() {
                    positions[id.index()] = (WIDTH * (2 * column + 1) / (2 * row.len()), y);
                }
                y += ROW;
            }
            y += LAYER_GAP;
        }
        (positions, y.saturating_sub(LAYER_GAP + ROW / 3))
    }

    pub fn drawing(&self, certificate: &Certificate) -> Markup {
        let (positions, height) = self.positions();
        let ids = || (0..positions.len()).map(NodeId::new);
        let into = |to: NodeId| self.users[to.index()].iter().map(move |(from, history)| (*from, to, *history));
        let edges: Vec<_> = ids().flat_map(into).filter(|(from, to, _)| from != to).collect();
        html! {
            p.quiet {
                (hindsight_cli::counted(certificate.nodes.len(), "node")) ". "
                "An arrow points to a node that the proof of another rests on; a dashed one, to an impossible history."
            }
            svg.crowded[edges.len() > MANY_EDGES] viewBox={ "0 0 " (WIDTH) " " (height) } aria-label="The state graph" {
                marker #head viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7"
                    markerUnits="userSpaceOnUse" orient="auto" {
                    path d="M0 0L8 4L0 8z" {}
                }
                @for (from, to, history) in edges {
                    path.edge.history[history] data-from=(from) data-to=(to)
                        d=(curve(positions[from.index()], positions[to.index()])) {}
                }
                @for id in ids() {
                    @let (x, y) = positions[id.index()];
                    a.dot.history[self.is_history(id)] href={ "#node-" (id) } data-node=(id) {
                        circle cx=(x) cy=(y) r="12" {}
                        text x=(x) y=(y) { (id) }
                    }
                }
            }
        }
    }
}

/// An arc that ends at the rim of its target. It bends to one side, so that two opposite edges
/// stay apart and an edge along a row or a column clears the nodes between.
fn curve(from: (usize, usize), to: (usize, usize)) -> String {
    const RIM: f64 = 13.0;
    let ((x0, y0), (x1, y1)) = ((from.0 as f64, from.1 as f64), (to.0 as f64, to.1 as f64));
    let (bend_x, bend_y) = ((x0 + x1) / 2.0 + (y1 - y0) * 0.2, (y0 + y1) / 2.0 - (x1 - x0) * 0.2);
    let bend_x = bend_x.clamp(0.0, WIDTH as f64);
    let short = RIM / (bend_x - x1).hypot(bend_y - y1).max(RIM);
    let (end_x, end_y) = (x1 + (bend_x - x1) * short, y1 + (bend_y - y1) * short);
    format!("M{x0} {y0}Q{bend_x:.0} {bend_y:.0} {end_x:.0} {end_y:.0}")
}
