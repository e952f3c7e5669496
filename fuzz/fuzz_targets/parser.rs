//! Any bytes are either refused with a message, or lowered to a protocol that is well formed.
#![no_main]

use hindsight_certificates::{Certificate, Claim, Evidence, FORMAT, PropertyId};
use hindsight_frontend::{Model, Options};
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

fuzz_target!(|bytes: &[u8]| {
    let options = Options { affine: false, unhandled: bytes.len().is_multiple_of(4) };
    match hindsight_frontend::lower("fuzz.p", bytes, options) {
        Err(error) => assert!(!error.render(false).is_empty()),
        Ok(Model { protocol, sources, warnings, .. }) => {
            assert!(warnings.iter().all(|warning| !warning.render(false).is_empty()));
            let claims = vec![Claim { property: PropertyId(0), evidence: Evidence::Unknown(String::new()) }];
            let protocol_sha256 = protocol.digest();
            let certificate = Certificate { format: FORMAT, protocol_sha256, protocol, sources, claims, nodes: vec![] };
            hindsight_checker::check(&certificate).expect("the lowered protocol is well formed");
        }
    }
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let rng = &mut fastrand::Rng::with_seed(seed.into());
    let mutated = if rng.u8(..4) == 0 { None } else { hindsight_fuzz::source::mutate(&data[..size], rng) };
    let delivered = mutated.and_then(|mutated| hindsight_fuzz::deliver(&mutated, data, max_size));
    delivered.unwrap_or_else(|| fuzzer_mutate(data, size, max_size))
});
