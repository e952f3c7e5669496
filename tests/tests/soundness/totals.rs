//! The field that stands for a `sum`, against the sum itself along random runs.

use fastrand::Rng;
use hindsight_checker::semantics::{Message, Status, World};
use hindsight_frontend::{Error, Kind, Model};
use hindsight_tests::explore::{candidate_steps, initial_state, population};

const MODEL: &str = "
event eGo: (peer: M, n: int); event eAll: int; event ePay: int; event eNews: int;
machine M {
  var x: int; var table: map[int, int]; var friends: set[M]; var rich: bool;
  on eInit do { x = 2; }
  on eGo do (g: (peer: M, n: int)) {
    x = x - g.n; table[g.n] = x; friends += (g.peer);
    if (g.n > 0) { send g.peer, ePay, g.n; }
    send this, ePay, x;
  }
  on eAll do (n: int) { var f: M; foreach (f in friends) { send f, eNews, n; } broadcast M, eNews, x; }
  on ePay do (n: int) { x = x + n; rich = x > 2; if (n == 1) { send this, ePay, 0; } }
  on eNews do (n: int) { if (n in table) { table -= (n); } }
}
machine N { var x: int; on eAll do (n: int) { x = n; } }
";

fn lowered(total: &str) -> Result<Model, Error> {
    let source = format!("{MODEL} invariant i: forall (o: M) :: ({total}) < 1000;");
    hindsight_frontend::lower("model.p", source.as_bytes(), Default::default())
}

/// Reads a field of the actor at these keys.
type Fields<'f> = &'f dyn Fn(&str, &[i64]) -> i64;

enum Weight {
    Actor(fn(Fields<'_>) -> i64),
    Message(&'static str, fn(&Message) -> i64),
}

#[test]
fn a_total_is_what_its_members_add_up_to() {
    let cases = [
        ("sum (a: M) :: a.x", Weight::Actor(|of| of("x", &[]))),
        ("sum (a: M) :: a.rich ==> 2 * a.x + 1", Weight::Actor(|of| of("rich", &[]) * (2 * of("x", &[]) + 1))),
        (
            "sum (a: M) :: a.table[a.x] - a.table[1]",
            Weight::Actor(|of| of("table", &[of("x", &[])]) - of("table", &[1])),
        ),
        ("sum (m: ePay) :: m.value", Weight::Message("ePay", |m| m.payload[0])),
        (
            "sum (m: ePay) :: !handled(m) ==> m.value",
            Weight::Message("ePay", |m| m.payload[0] * i64::from(m.status != Status::Handled)),
        ),
        ("count (m: ePay) :: sender(m) != target(m)", Weight::Message("ePay", |m| (m.sender != m.target).into())),
        ("count (m: eNews) :: handled(m)", Weight::Message("eNews", |m| (m.status == Status::Handled).into())),
        (
            "count (m: eNews) :: m.value > 0 && sender(m) != target(m)",
            Weight::Message("eNews", |m| (m.payload[0] > 0 && m.sender != m.target).into()),
        ),
    ];
    for (total, weight) in cases {
        let protocol = &lowered(total).unwrap_or_else(|error| panic!("{error}")).protocol;
        let (actors, rng, mut changes) = (population(&[3, 1]), &mut Rng::with_seed(0), 0);
        for _ in 0..12 {
            let (mut world, mut before) =
                (World::start(protocol, &initial_state(protocol, &actors, rng).unwrap()).unwrap(), 0);
            for _ in 0..40 {
                let mut steps = candidate_steps(protocol, &actors, &world);
                rng.shuffle(&mut steps);
                assert!(steps.iter().any(|step| world.step(step).is_ok()));
                let read = |name: &str, actor: i64, keys: &[i64]| {
                    let field = protocol.fields.iter().position(|field| field.name == name).expect(name);
                    world.fields()[field].get(&[&[actor], keys].concat()[..]).copied().unwrap_or(0)
                };
                let sum: i64 = match weight {
                    Weight::Actor(of) => (1..=3).map(|actor| of(&|name, keys| read(name, actor, keys))).sum(),
                    Weight::Message(event, of) => world
                        .messages()
                        .iter()
                        .filter(|it| protocol.events[it.event.index()].name == event)
                        .map(of)
                        .sum(),
                };
                assert_eq!(read(&format!("({total})"), 0, &[]), sum, "{total}");
                changes += usize::from(std::mem::replace(&mut before, sum) != sum);
            }
        }
        assert!(changes >= 3, "{total} changes only {changes} times");
    }
}

#[test]
fn a_total_that_no_step_could_keep_is_refused() {
    for (total, reason) in [
        ("sum (a: M) :: a.x - o.x", "bound outside it"),
        ("sum (a: M) :: a.x + 1", "must be 0 before"),
        ("sum (a: M) :: count (b: M) :: b.x < a.x", "only the member itself"),
        ("sum (a: M) :: sum (b: M) :: b.x", "only the member itself"),
        ("sum (m: ePay) :: (target(m) as M).x", "only the member itself"),
        ("count (m: ePay) :: inflight m", "which are lost"),
        ("count (m: ePay) :: handled(m) && sender(m) == target(m)", "both `sender` and `handled`"),
        ("sum (m: eNews) :: m.value", "can only be counted"),
        ("sum (i: int) :: i", "actors of one machine"),
        ("sum (a: machine) :: 0", "actors of one machine"),
    ] {
        let error = lowered(total).expect_err(total);
        assert!(error.kind == Kind::Unsupported && error.to_string().contains(reason), "{total}: {error}");
    }
}
