// safe: two-phase commit over any number of numbered rounds.
type tVote = (round: int, yes: bool);
type tDec = (round: int, commit: bool);
event eBegin;
event ePrepare: int;
event eVote: tVote;
event eDecide: tDec;
pure coord(): Coord;
init-condition sizeof(Coord) == 1;
pure willing(p: Part, r: int): bool;

machine Coord {
  var round: int;
  var yes: int;
  start state Idle {
    on eBegin do {
      round = round + 1;
      yes = 0;
      broadcast Part, ePrepare, round;
      goto Waiting;
    }
  }
  state Waiting {
    on eVote do (v: tVote) {
      if (v.round == round) {
        if (v.yes) {
          yes = yes + 1;
          if (yes == sizeof(Part)) {
            broadcast Part, eDecide, (round = round, commit = true);
            goto Idle;
          }
        } else {
          broadcast Part, eDecide, (round = round, commit = false);
          goto Idle;
        }
      }
    }
  }
}

machine Part {
  var committed: set[int];
  var aborted: set[int];
  on ePrepare do (r: int) {
    send coord(), eVote, (round = r, yes = willing(this, r));
  }
  on eDecide do (d: tDec) {
    if (d.commit) {
      committed += (d.round);
    } else {
      aborted += (d.round);
    }
  }
}

invariant atomic: forall (a: Part, b: Part, r: int) :: !(r in a.committed && r in b.aborted);
invariant valid: forall (a: Part, b: Part, r: int) :: r in a.committed ==> willing(b, r);
