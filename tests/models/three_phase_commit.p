// safe: one counter counts the votes, is reset, and then counts the acknowledgements.
event eCan;
event eYes;
event eNo;
event ePre;
event eAck;
event eCommit;
event eAbort;
event eTimeout;
pure coord(): Coord;
init-condition sizeof(Coord) == 1;

machine Coord {
  var n: int;
  start state Asking {
    entry {
      broadcast Part, eCan;
    }
    on eYes do {
      n = n + 1;
      if (n == sizeof(Part)) {
        n = 0;
        broadcast Part, ePre;
        goto Pre;
      }
    }
    on eNo goto Aborted;
    on eTimeout goto Aborted;
  }
  state Pre {
    on eAck do {
      n = n + 1;
      if (n == sizeof(Part)) {
        broadcast Part, eCommit;
        goto Done;
      }
    }
  }
  state Aborted {
    entry {
      broadcast Part, eAbort;
    }
  }
  state Done {}
}

machine Part {
  start state Init {
    on eCan do {
      if ($) {
        send coord(), eYes;
        goto Ready;
      } else {
        send coord(), eNo;
        goto Dead;
      }
    }
    on eTimeout goto Dead;
    on eAbort goto Dead;
  }
  state Ready {
    on ePre do {
      send coord(), eAck;
      goto PreC;
    }
    on eAbort goto Dead;
  }
  state PreC {
    on eCommit goto Committed;
  }
  state Committed {}
  state Dead {}
}

invariant atomic: forall (p: Part, q: Part) :: !(p is Committed && q is Dead);
invariant nonblocking: forall (p: Part, q: Part) :: p is Committed ==> q is PreC || q is Committed;
