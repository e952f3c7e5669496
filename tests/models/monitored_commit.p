// safe: a monitor sees no commit beside an abort, with votes counted and no invariant stated.
event ePrepare: Leader;
event eVote: bool;
event eDecide: bool;
event eApplied: bool;

init-condition sizeof(Leader) == 1;

machine Leader {
  var yes: int;

  start state Asking {
    entry { broadcast Worker, ePrepare, this; }
    on eVote do (agree: bool) {
      if (agree) {
        yes = yes + 1;
        if (yes == sizeof(Worker)) { goto Done, true; }
      } else {
        goto Done, false;
      }
    }
  }
  state Done {
    entry (commit: bool) { broadcast Worker, eDecide, commit; }
    ignore eVote;
  }
}

machine Worker {
  on ePrepare do (leader: Leader) {
    if ($) {
      send leader, eVote, true;
    } else {
      announce eApplied, false;
      send leader, eVote, false;
    }
  }
  on eDecide do (commit: bool) { announce eApplied, commit; }
}

spec Atomicity observes eApplied {
  var seen: bool;
  var outcome: bool;

  start state Watching {
    on eApplied do (commit: bool) {
      assert !seen || outcome == commit, "a commit and an abort";
      seen = true;
      outcome = commit;
    }
  }
}
