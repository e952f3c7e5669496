// safe: a reusable barrier keeps the workers within one round of each other.
event eWork;
event eArrive: int;
event eOpen: int;

pure keeper(): Keeper;
init-condition sizeof(Keeper) == 1;

machine Keeper {
  var round: int;
  var arrived: int;
  on eArrive do (r: int) {
    if (r == round) {
      arrived = arrived + 1;
      if (arrived == sizeof(Worker)) {
        arrived = 0;
        round = round + 1;
        broadcast Worker, eOpen, round;
      }
    }
  }
}

machine Worker {
  var round: int;
  start state Working {
    on eWork goto Waiting with { send keeper(), eArrive, round; }
  }
  state Waiting {
    on eOpen do (r: int) {
      round = r;
      goto Working;
    }
  }
}

invariant close: forall (a: Worker, b: Worker) :: a.round <= b.round + 1;
