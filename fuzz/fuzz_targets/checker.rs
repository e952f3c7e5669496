//! Any bytes are either refused with a message, or prove nothing that a search can refute.
#![no_main]

use fastrand::Rng;
use hindsight_certificates::Certificate;
use hindsight_checker::Verdict;
use hindsight_tests::damage::with_protocol;
use hindsight_tests::explore::explore_small;
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use std::collections::BTreeMap;
use std::sync::Mutex;

/// For each protocol searched so far, which properties fail. Most inputs repeat a protocol.
static REFUTED: Mutex<BTreeMap<String, Vec<bool>>> = Mutex::new(BTreeMap::new());

fuzz_target!(|bytes: &[u8]| {
    let certificate = match Certificate::from_bytes(bytes) {
        // The digest would stop every change to the protocol.
        Ok(certificate) => with_protocol(&certificate, certificate.protocol.clone()),
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let verdicts = match hindsight_checker::check(&certificate) {
        Ok(verdicts) => verdicts,
        Err(rejection) => return assert!(!rejection.to_string().is_empty()),
    };
    let protocol = &certificate.protocol;
    assert!(protocol.assumptions().iter().all(|assumption| !assumption.to_string().is_empty()));
    let mut refuted = REFUTED.lock().unwrap();
    for (property, _) in
        verdicts.iter().filter(|(_, verdict)| *verdict == Verdict::Safe && protocol.machines.len() <= 3)
    {
        let search =
            || explore_small(protocol, 10, &mut Rng::with_seed(0)).violations.iter().map(Option::is_some).collect();
        let refuted = refuted.entry(certificate.protocol_sha256.clone()).or_insert_with(search);
        assert!(!refuted[property.index()], "property {property} is accepted as safe, and a run breaks it");
    }
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let rng = &mut Rng::with_seed(seed.into());
    let mutated = if rng.u8(..8) == 0 { None } else { hindsight_fuzz::json::mutate(&data[..size], rng) };
    let delivered = mutated.and_then(|mutated| hindsight_fuzz::deliver(&mutated, data, max_size));
    delivered.unwrap_or_else(|| fuzzer_mutate(data, size, max_size))
});
