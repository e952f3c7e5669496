//! `hindsight report`, in a browser.

use crate::browser::evaluate;
use crate::support::{HOSTILE, Scratch, contains, mixed};
use hindsight_tests::example;
use serde_json::json;

fn reported(name: &str) -> Scratch {
    let scratch = Scratch::new();
    std::fs::copy(example(name).certificate_path(), scratch.path("cert.json")).unwrap();
    scratch.hindsight("report cert.json -o page.html", 0);
    scratch
}

#[test]
fn a_proof_reads_as_sentences_and_opens_to_its_reasons() {
    let found = evaluate(
        &reported("core/election"),
        "page.html",
        "const texts = (selector) => [...document.querySelectorAll(selector)].map((it) => it.textContent);
        const shown = () => [...document.querySelectorAll('.node')].filter((it) => it.checkVisibility()).length;
        const result = { sentences: texts('.sentence').join('\\n'), terms: texts('dt'), shown: shown() };
        result.dangling = [...document.querySelectorAll('a')]
            .map((link) => link.getAttribute('href')).filter((to) => !document.getElementById(to.slice(1)));
        const filter = document.getElementById('filter');
        filter.value = 'no such word';
        filter.dispatchEvent(new Event('input'));
        result.filtered = shown();
        const followed = new Promise((resolve) => addEventListener('hashchange', resolve));
        document.querySelector('.dot[data-node=\"1\"]').dispatchEvent(new MouseEvent('click', { bubbles: true }));
        await followed;
        result.opened = document.querySelector('#node-1 .literals').checkVisibility();
        result.current = texts('.dot.current text');
        result.loaded = performance.getEntriesByType('resource').length;
        result.overflows = document.documentElement.scrollWidth > innerWidth;
        return result;",
    );
    assert_eq!(found["shown"], example("core/election").certificate().nodes.len(), "{found}");
    let sentences = found["sentences"].as_str().unwrap();
    contains(sentences, "the number of senders of eVote to ");
    assert!(!sentences.contains("logged(") && !sentences.contains("sender("), "{sentences}");
    for term in ["Handler", "Entails", "Counts", "Core"] {
        assert!(found["terms"].as_array().unwrap().contains(&json!(term)), "no {term}");
    }
    let behaviour = ["dangling", "filtered", "opened", "current", "loaded", "overflows"].map(|key| found[key].clone());
    assert_eq!(behaviour, [json!([]), json!(0), json!(true), json!(["1"]), json!(0), json!(false)]);
}

#[test]
fn each_step_of_a_violation_is_drawn_on_its_actors_lifeline() {
    let found = evaluate(
        &reported("core/election_bug"),
        "page.html",
        "const centre = (element) => { const box = element.getBoundingClientRect(); return box.x + box.width / 2; };
        const heads = [...document.querySelectorAll('.heads span')];
        return [...document.querySelectorAll('.row:not(.heads)')].map((row) => ({
            lane: heads.find((head) => Math.abs(centre(head) - centre(row.querySelector('.mark'))) < 2).textContent,
            text: row.querySelector('.step').textContent,
        }));",
    );
    let rows = found.as_array().unwrap_or_else(|| panic!("{found}"));
    for (number, row) in (1..).zip(rows) {
        let text = row["text"].as_str().unwrap();
        assert!(text.starts_with(&format!("{number}. {} ", row["lane"].as_str().unwrap())), "{row}");
        contains(text, "election_bug.p:");
    }
    contains(rows.last().unwrap()["text"].as_str().unwrap(), "leader: -1 → ");
}

#[test]
fn text_from_the_model_stays_text() {
    let scratch = Scratch::verified(&mixed(), 1);
    let elements = |scratch: &Scratch| {
        scratch.hindsight("report cert.json -o page.html", 0);
        let script = "return [document.querySelectorAll(':not(li)').length, document.querySelector('h1').textContent];";
        evaluate(scratch, "page.html", script)
    };
    let plain = elements(&scratch);
    scratch.poison_source();
    let poisoned = elements(&scratch);
    assert_eq!(poisoned[0], plain[0]);
    contains(poisoned[1].as_str().unwrap(), "</script><img id=injected src=x>&amp;");
    scratch.add_to_names("2");
    let plain = elements(&scratch);
    scratch.add_to_names(HOSTILE);
    assert_eq!(elements(&scratch), plain);
}
