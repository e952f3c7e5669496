//! What the front end tells a report beside the protocol.

use hindsight_certificates::{FORMAT, Names};
use hindsight_frontend::details::{Details, Path, RuntimeError};
use hindsight_frontend::{Model, Options, lower_as, lower_detailed};

const SOURCE: &str = "event e: int; event view: set[M]; event put: M;
fun Positive() return (r: int);
  ensures r > 0;
fun reset(); fun unused();
machine M { var unread: set[int]; var x: int; var peer: M; var all: set[M];
  on eInit do { reset(); x = Positive(); assume x <
      9; }
  on e do (n: int) {
    if (n > 0)
      x = n;
    else if (false)
      x = 0;
    else
      return;
    assert x + 1 > 2 && !(this in all), \"too small\"; }
  on put do (m: M) { all += (m);
    if (m != null) send m, view, all;
    send peer, view, all; } }";

fn lowered(options: Options) -> (Model, Details) {
    lower_detailed(FORMAT, &[("model.p", SOURCE)], options).expect("a model")
}

#[test]
fn what_is_assumed_is_quoted() {
    let (_, details) = lowered(Options::default());
    let [assume] = details.assumes.as_slice() else { panic!("{details:#?}") };
    assert_eq!((assume.text.as_str(), assume.location.line), ("x < 9", 6));
    let [positive, reset] = details.foreign.as_slice() else { panic!("{details:#?}") };
    assert_eq!(
        (positive.returns, positive.ensures[0].text.as_str(), positive.ensures[0].location.line),
        (true, "r > 0", 3)
    );
    assert_eq!((reset.name.as_str(), reset.returns, reset.ensures.len()), ("reset", false, 0));
    assert_eq!(details.starts.iter().map(|(_, at)| at.line).collect::<Vec<u32>>(), [6]);
}

#[test]
fn internal_names_are_marked() {
    let (Model { protocol, .. }, details) = lowered(Options::default());
    let fields: Vec<&str> =
        details.internal_fields.iter().map(|id| protocol.fields[id.index()].name.as_str()).collect();
    let pures: Vec<&str> = details.internal_pures.iter().map(|id| protocol.pures[id.index()].name.as_str()).collect();
    assert_eq!((fields, pures), (vec!["$started", "M.e.assert1.failed"], vec!["set[M]"]));
}

#[test]
fn unchecked_errors_are_listed_where_they_could_occur() {
    use RuntimeError::{NullInCollection, SendToNull, UnhandledMessage};
    let lines = |unhandled: bool| -> Vec<(RuntimeError, u32)> {
        lowered(Options { unhandled, affine: false }).1.unchecked.iter().map(|(error, at)| (*error, at.line)).collect()
    };
    assert_eq!(
        lines(false),
        [(UnhandledMessage, 17), (UnhandledMessage, 18), (SendToNull, 18), (NullInCollection, 16)]
    );
    assert_eq!(lines(true), [(SendToNull, 18), (NullInCollection, 16)]);
}

#[test]
fn a_branch_that_no_path_takes_can_be_told() {
    let (model, details) = lowered(Options::default());
    assert_eq!(details.transitions.len(), model.protocol.transitions.len());
    let is_taken = |at: usize| details.transitions.iter().any(|path: &Path| path.points.contains(&at));
    let dead = details.points.iter().enumerate().filter(|(at, branch)| !branch.is_idle && !is_taken(*at));
    assert_eq!(dead.map(|(_, branch)| branch.location.line).collect::<Vec<u32>>(), [12]);
}

#[test]
fn a_failed_assertion_has_its_message_and_its_operands() {
    let (Model { protocol, .. }, details) = lowered(Options::default());
    let mut failing = protocol
        .transitions
        .iter()
        .zip(&details.transitions)
        .filter_map(|(it, path)| Some((it, path.failure.as_ref()?)));
    let (transition, failure) = failing.next().expect("a failing path");
    assert_eq!((failure.test.location.line, failure.message.as_deref()), (15, Some("too small")));
    let texts: Vec<&str> = failure.compared.iter().map(|it| it.text.as_str()).collect();
    assert_eq!(texts, ["x + 1", "this", "all"]);
    assert_eq!(Names::new(&protocol, &transition.variables()).term(&failure.compared[0].term), "value + 1");
    assert_eq!(failure.compared[2].keys.len(), 1);
}

#[test]
fn texts_are_lowered_in_the_order_given_and_errors_name_their_file() {
    let texts = [("b.p", "machine M {}"), ("a.p", "invariant i: sizeof(M) >= 0;")];
    let sources = lower_as(1, &texts, Options::default()).expect("a model").sources;
    assert_eq!((sources.files[0].path.as_str(), sources.properties[0].file), ("b.p", 1));
    assert_eq!(lower_as(1, &texts[1..], Options::default()).expect_err("no M").path, "a.p");
    assert!(lower_as(1, &[], Options::default()).is_err());
}
