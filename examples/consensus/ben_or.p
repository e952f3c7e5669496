// Ben-Or's randomized binary consensus (1983), with majorities. In each round a node reports its estimate, and proposes
// a value if a whole majority reported it. It decides if a whole majority proposed it, adopts it if any did, and else
// tosses a coin.
enum tProposal { Neither, No, Yes }
type tReport = (src: Node, round: int, value: bool);
type tPropose = (src: Node, round: int, proposal: tProposal);

event eReport: tReport;
event ePropose: tPropose;

machine Node {
  var round: int;
  var heard: set[Node];
  var seen: tProposal;
  var mixed: bool;
  var decision: tProposal;

  fun Report(value: bool) {
    round = round + 1;
    heard = default(set[Node]);
    seen = Neither;
    mixed = false;
    broadcast Node, eReport, (src = this, round = round, value = value);
  }

  start state Starting {
    entry {
      Report($);
      goto Reporting;
    }
  }
  state Reporting {
    on eReport do (r: tReport) {
      var value: tProposal;
      if (r.round == round) {
        if (r.value) { value = Yes; } else { value = No; }
        if (seen != Neither && seen != value) { mixed = true; }
        seen = value;
        heard += (r.src);
        if (2 * sizeof(heard) > sizeof(Node)) {
          if (mixed) { value = Neither; }
          broadcast Node, ePropose, (src = this, round = round, proposal = value);
          heard = default(set[Node]);
          seen = Neither;
          mixed = false;
          goto Proposing;
        }
      }
    }
  }
  state Proposing {
    on ePropose do (p: tPropose) {
      if (p.round == round) {
        if (p.proposal == Neither) { mixed = true; } else { seen = p.proposal; }
        heard += (p.src);
        if (2 * sizeof(heard) > sizeof(Node)) {
          if (!mixed) { decision = seen; }
          if (seen == Neither) { Report($); } else { Report(seen == Yes); }
          goto Reporting;
        }
      }
    }
  }
}

invariant agreement: forall (a: Node, b: Node) :: !(a.decision == Yes && b.decision == No);
