//! The graph in DOT and in Mermaid. Fields are boxes and events are round.

use super::dependence::{Dependence, Edge, Graph, Vertex};
use crate::escape;

const FIELD_FILL: &str = "#fdebd3";
const EVENT_FILL: &str = "#dce9fa";

pub fn dot(graph: &Graph<'_>, facts: &[String]) -> String {
    let caption: String = facts.iter().map(|fact| escape::dot(fact) + "\\l").collect();
    let mut lines = vec![
        format!("graph [fontname=\"Helvetica\", labeljust=\"l\", label=\"\\l{caption}\"];"),
        "node [fontname=\"Helvetica\", style=\"filled\"];".to_owned(),
        "edge [fontname=\"Helvetica\", fontsize=10];".to_owned(),
    ];
    for vertex in &graph.vertices {
        let (shape, fill) = if let Vertex::Field(_) = vertex { ("box", FIELD_FILL) } else { ("ellipse", EVENT_FILL) };
        let name = escape::dot(&graph.name(*vertex));
        lines.push(format!("{} [label=\"{name}\", shape=\"{shape}\", fillcolor=\"{fill}\"];", id(*vertex)));
    }
    for edge in &graph.edges {
        let (from, to, label, colour) = (id(edge.from), id(edge.to), label(graph, edge), colour(edge.kind));
        let style = if graph.is_summarized(edge) { ", style=\"dashed\"" } else { "" };
        lines.push(format!("{from} -> {to} [label=\"{label}\", color=\"{colour}\", fontcolor=\"{colour}\"{style}];"));
    }
    format!("digraph dependence {{\n  {}\n}}\n", lines.join("\n  "))
}

pub fn mermaid(graph: &Graph<'_>, facts: &[String]) -> String {
    let mut lines = vec![
        format!("classDef field fill:{FIELD_FILL},color:#000"),
        format!("classDef event fill:{EVENT_FILL},color:#000"),
    ];
    for vertex in &graph.vertices {
        let (id, name) = (id(*vertex), escape::mermaid(&graph.name(*vertex)));
        lines.push(match vertex {
            Vertex::Field(_) => format!("{id}[\"{name}\"]:::field"),
            Vertex::Start(_) | Vertex::Event(..) => format!("{id}([\"{name}\"]):::event"),
        });
    }
    for (position, edge) in graph.edges.iter().enumerate() {
        let arrow = if graph.is_summarized(edge) { "-.->" } else { "-->" };
        lines.push(format!("{} {arrow}|\"{}\"| {}", id(edge.from), label(graph, edge), id(edge.to)));
        lines.push(format!("linkStyle {position} stroke:{},stroke-width:1.5px", colour(edge.kind)));
    }
    let caption: Vec<String> = facts.iter().map(|fact| escape::mermaid(fact)).collect();
    lines.push(format!("facts[\"{}\"]", caption.join("<br/>")));
    format!("flowchart TD\n  {}\n", lines.join("\n  "))
}

/// Made of numbers alone, so that no name from the model is read as syntax.
fn id(vertex: Vertex) -> String {
    match vertex {
        Vertex::Start(machine) => format!("s{machine}"),
        Vertex::Event(Some(machine), event) => format!("e{event}m{machine}"),
        Vertex::Event(None, event) => format!("e{event}"),
        Vertex::Field(field) => format!("f{field}"),
    }
}

fn label(graph: &Graph<'_>, edge: &Edge) -> String {
    let kind = match edge.kind {
        Dependence::Data => "data",
        Dependence::Control => "control",
        Dependence::SendControl => "send-control",
        Dependence::AssignHandle => "assign-handle",
        Dependence::SendHandle => "send-handle",
    };
    if graph.is_summarized(edge) { format!("{kind}, summarized") } else { kind.to_owned() }
}

fn colour(kind: Dependence) -> &'static str {
    match kind {
        Dependence::Data => "#b3430a",
        Dependence::Control => "#8a6d00",
        Dependence::SendControl => "#8e3fa8",
        Dependence::AssignHandle => "#5f6b76",
        Dependence::SendHandle => "#1660b8",
    }
}
