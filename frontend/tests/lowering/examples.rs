//! The project's examples, whole and damaged.

use crate::support::{Random, model, try_lower};
use std::fs;
use std::path::Path;

fn sources() -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let table = fs::read_to_string(folder.join("expected.tsv")).expect("the table of examples");
    let files = table.lines().skip(1).filter_map(|row| row.split('\t').next());
    files.map(|file| fs::read_to_string(folder.join(file)).expect("an example")).collect()
}

#[test]
fn layout_and_comments_do_not_change_the_protocol() {
    let sources = sources();
    assert!(sources.len() >= 26);
    for source in sources {
        let lowered = model(&source);
        assert!(!lowered.protocol.transitions.is_empty());
        assert_eq!(lowered.protocol, model(&source.replace('\n', " /* moved */\n\n\t")).protocol);
    }
}

/// [`try_lower`] has the checker look at whatever is accepted.
#[test]
fn a_damaged_example_is_well_formed_or_has_a_located_error() {
    let (sources, random) = (sources(), &mut Random(1));
    let (mut accepted, mut refused) = (0, 0);
    for round in 0..3_000 {
        let source = &sources[round % sources.len()];
        let mut words: Vec<&str> = source.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..=random.below(2) {
            let (at, other) = (random.below(words.len()), random.below(words.len()));
            match random.below(3) {
                0 => words[at] = "",
                1 => words[at] = words[other],
                _ => words.swap(at, other),
            }
        }
        match try_lower(&words.concat()) {
            Ok(_) => accepted += 1,
            Err(error) => {
                assert!(error.line > 0 || error.message.contains("no safety property"), "{error}");
                assert!(error.to_string().starts_with("error: "));
                refused += 1;
            }
        }
    }
    assert!(accepted > 250 && refused > 250, "{accepted} accepted, {refused} refused");
}
