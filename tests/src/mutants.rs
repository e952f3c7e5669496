//! The slips that a protocol's author might make, one at a time.

/// Some text, and what a slip might put in its place.
const SLIPS: &[(&str, &[&str])] = &[
    (" == ", &[" != ", " >= ", " <= "]),
    (" != ", &[" == ", " < "]),
    (" > ", &[" >= ", " < ", " == "]),
    (" >= ", &[" > ", " <= "]),
    (" < ", &[" <= ", " > "]),
    (" <= ", &[" < ", " >= "]),
    (" && ", &[" || "]),
    (" || ", &[" && "]),
    (" + 1", &[" + 2", " - 1", ""]),
    (" - 1", &[" - 2", " + 1", ""]),
    (" / 2", &[" / 3", ""]),
    ("2 * ", &["3 * ", ""]),
    ("= 0;", &["= 1;", "= -1;"]),
    ("true", &["false", "$"]),
    ("false", &["true", "$"]),
    ("(!", &["("]),
    (" !", &[" "]),
    ("if (", &["if ($ || ", "if ($ && "]),
    (" += ", &[" -= "]),
    ("defer ", &["ignore "]),
];

/// A source with one line changed. It may not be valid P.
#[derive(Clone, Debug)]
pub struct Mutant {
    /// From 1.
    pub line: usize,
    pub replacement: String,
    pub source: String,
}

/// Every mutant of a source that has one statement on each line.
pub fn mutants(source: &str) -> Vec<Mutant> {
    let lines: Vec<&str> = source.lines().collect();
    let states: Vec<&str> = lines.iter().filter_map(|line| word_after(line, "state ")).collect();
    let mut all = Vec::new();
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.trim_start().starts_with("//")) {
        for replacement in variants(line, &states) {
            let source = [&lines[..index], &[&replacement], &lines[index + 1..]].concat().join("\n");
            all.push(Mutant { line: index + 1, replacement, source });
        }
    }
    all
}

fn variants(line: &str, states: &[&str]) -> Vec<String> {
    let mut variants = Vec::new();
    for (text, slips) in SLIPS {
        for (at, _) in line.match_indices(text) {
            variants.extend(slips.iter().map(|slip| [&line[..at], slip, &line[at + text.len()..]].concat()));
        }
    }
    if let Some(target) = word_after(line, "goto ") {
        let others = states.iter().filter(|state| **state != target);
        variants.extend(others.map(|state| line.replace(&format!("goto {target}"), &format!("goto {state}"))));
    }
    let starts = |words: &[&str]| words.iter().any(|word| line.trim_start().starts_with(word));
    if line.ends_with(';') && starts(&["axiom", "init-condition"]) || line.starts_with("    ") && line.ends_with(';') {
        variants.push(String::new());
    }
    if starts(&["send ", "broadcast "]) {
        variants.push(line.repeat(2));
    }
    variants
}

fn word_after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    line.split_once(keyword)?.1.split(|letter: char| !letter.is_alphanumeric()).next()
}
