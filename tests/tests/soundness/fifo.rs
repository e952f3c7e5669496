//! `Hindsight.Fifo` proves that stamps and counters which count messages keep order. This holds the front end's to that.

use crate::campaign::{Tally, each_seed};
use fastrand::Rng;
use hindsight_certificates::{Network, Protocol, Step, Variable};
use hindsight_checker::semantics::{Message, Status, World};
use hindsight_frontend::{Options, Reading};
use hindsight_tests::explore::{candidate_steps, initial_state, population};
use hindsight_tests::random::Program;

/// The end of the name of the stamp and the counters for the line of this message.
fn line(protocol: &Protocol, message: &Message) -> String {
    let event = &protocol.events[message.event.index()];
    let has_own = event.payload.iter().any(|part: &Variable| part.name == format!("$place_{}", event.name));
    if has_own { format!("_{}", event.name) } else { String::new() }
}

fn check_counts(protocol: &Protocol, world: &World<'_>, tally: &mut Tally) {
    let messages = world.messages();
    let count = |among: &[Message], pair: (i64, i64), on: &str, only_handled: bool| {
        let counts = |it: &&Message| (it.sender, it.target) == pair && (!only_handled || it.status == Status::Handled);
        among.iter().filter(counts).filter(|it: &&Message| line(protocol, it) == on).count() as i64
    };
    let counter = |name: String, owner: i64, other: i64| {
        let fields = protocol.fields.iter().zip(world.fields()).filter(|(field, _)| field.name == name);
        fields.filter_map(|(_, entries)| entries.get(&vec![owner, other])).sum::<i64>()
    };
    for (position, message) in messages.iter().enumerate() {
        let (pair, own) = ((message.sender, message.target), line(protocol, message));
        for (part, value) in protocol.events[message.event.index()].payload.iter().zip(&message.payload) {
            assert!(part.name != "$from" || *value == message.sender);
            if let Some(on) = part.name.strip_prefix("$place") {
                assert_eq!(*value, count(&messages[..position], pair, on, false), "{message:?}");
                tally.add("stamps above 0", usize::from(*value > 0));
            }
        }
        assert_eq!(counter(format!("$sent{own}"), pair.0, pair.1), count(messages, pair, &own, false));
        assert_eq!(counter(format!("$taken{own}"), pair.1, pair.0), count(messages, pair, &own, true));
        tally.add("handled messages", usize::from(message.status == Status::Handled));
    }
}

#[test]
fn stamps_and_counters_count_the_messages_of_each_pair() {
    let tally = each_seed(60, |seed: u64, tally: &mut Tally| {
        let reading = Reading { network: Network::Fifo, ..Reading::current(Options::default()) };
        let Ok((model, _)) = reading.lower(&[("random.p", &Program::random(seed).to_string())]) else { return };
        let (protocol, rng) = (&model.protocol, &mut Rng::with_seed(seed));
        let actors = population(&[2, 1, 1][..protocol.machines.len()]);
        let Some(run) = initial_state(protocol, &actors, rng) else { return };
        let mut world = World::start(protocol, &run).unwrap();
        for _ in 0..12 {
            let mut steps = candidate_steps(protocol, &actors, &world);
            steps.retain(|step: &Step| matches!(step, Step::Act { .. }));
            rng.shuffle(&mut steps);
            if world.messages().len() > 16 || !steps.iter().any(|step: &Step| world.step(step).is_ok()) {
                break;
            }
            check_counts(protocol, &world, tally);
        }
    });
    tally.expect("stamps above 0", 50);
    tally.expect("handled messages", 50);
}
