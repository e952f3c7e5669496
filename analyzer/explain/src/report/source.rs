//! The source that a certificate records, and links into it.

use hindsight_cli::source_line;
use hindsight_data::{Location, Sources, shortened};
use maud::{Markup, html};

pub fn section(sources: &Sources) -> Markup {
    html! {
        section #source {
            h2 { "Source" }
            p.quiet {
                "As the certificate records it. It lowers to the protocol that the verdict is about; "
                code { "hindsight-check --source" } " confirms that your files do too."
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

/// The lines of each file.
pub struct Listing<'a> {
    sources: &'a Sources,
    lines: Vec<Vec<&'a str>>,
}

impl<'a> Listing<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Listing { sources, lines: sources.files.iter().map(|file| file.text.lines().collect()).collect() }
    }

    /// A link to the line, and its text without the indentation.
    pub fn excerpt(&self, location: Location) -> Markup {
        let line = || self.lines.get(location.file as usize)?.get((location.line as usize).checked_sub(1)?);
        let text = shortened(line().map_or("", |line: &&str| line.trim()));
        html! { p.excerpt { (link(self.sources, location)) " " code { (text) } } }
    }
}

fn anchor(location: Location) -> String {
    format!("line-{}-{}", location.file, location.line)
}
