// Skeen's three-phase commit (1981). The coordinator may time out and abort until it has every vote, and a participant
// may abort on its own until it has voted.
event eTimeout;
event eCanCommit;
event eYes: Participant;
event eNo;
event ePreCommit;
event eAck: Participant;
event eCommit;
event eAbort;

pure coordinator(): Coordinator;
init-condition sizeof(Coordinator) == 1;

machine Coordinator {
  var yes: set[Participant];
  var acks: set[Participant];

  start state Voting {
    entry { broadcast Participant, eCanCommit; }
    on eYes do (p: Participant) {
      yes += (p);
      if (sizeof(yes) == sizeof(Participant)) { goto Preparing; }
    }
    on eNo, eTimeout goto Aborted;
  }
  state Preparing {
    entry { broadcast Participant, ePreCommit; }
    on eAck do (p: Participant) {
      acks += (p);
      if (sizeof(acks) == sizeof(Participant)) { goto Committed; }
    }
  }
  state Committed { entry { broadcast Participant, eCommit; } }
  state Aborted { entry { broadcast Participant, eAbort; } }
}

machine Participant {
  start state Working {
    on eCanCommit do {
      if ($) {
        send coordinator(), eYes, this;
        goto Uncertain;
      }
      send coordinator(), eNo;
      goto Aborted;
    }
    on eAbort, eTimeout goto Aborted;
  }
  state Uncertain {
    on ePreCommit goto Prepared with { send coordinator(), eAck, this; }
    on eAbort goto Aborted;
  }
  state Prepared {
    on eCommit goto Committed;
  }
  state Committed { }
  state Aborted { }
}

invariant no_abort_beside_prepared: forall (a: Participant, b: Participant) ::
  a is Prepared || a is Committed ==> !(b is Aborted);
invariant none_uncertain_at_commit: forall (a: Participant, b: Participant) ::
  a is Committed ==> b is Prepared || b is Committed;
