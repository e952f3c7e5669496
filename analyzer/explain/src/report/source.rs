//! The source that a certificate records, and links into it.

use hindsight_cli::source_line;
use hindsight_data::{Location, Sources};
use maud::{Markup, html};

pub fn section(sources: &Sources) -> Markup {
    html! {
        section #source {
            h2 { "Source" }
            p.quiet {
                "As the certificate records it. The verdict is about the protocol in the certificate; "
                code { "hindsight-check --source" } " confirms that your files give the same one."
            }
            @for (index, file) in sources.files.iter().enumerate() {
                details.card open[sources.files.len() == 1] {
                    summary { (file.path) }
                    ol.listing {
                        @for (line, text) in (1..).zip(file.text.lines()) {
                            li id=(anchor(Location { file: index as u32, line })) { (text) }
                        }
                    }
                }
            }
        }
    }
}

pub fn link(sources: &Sources, location: Location) -> Markup {
    html! { a.location href={ "#" (anchor(location)) } { (source_line(sources, location)) } }
}

/// The text of the line, without its indentation.
pub fn excerpt(sources: &Sources, location: Location) -> Option<&str> {
    let file = sources.files.get(location.file as usize)?;
    file.text.lines().nth((location.line as usize).checked_sub(1)?).map(str::trim)
}

fn anchor(location: Location) -> String {
    format!("line-{}-{}", location.file, location.line)
}
