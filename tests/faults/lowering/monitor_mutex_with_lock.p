// The worker's handler takes two steps, and it holds the only token in between.
event eToken; event eEnter; event eLeave; event eWrite;
pure first(): Worker;
pure next(w: Worker): Worker;
machine Worker {
  start state S {
    entry { if (this == first()) { send this, eToken; } }
    on eToken do { announce eEnter; send this, eWrite; announce eLeave; send next(this), eToken; }
    ignore eWrite;
  }
}
spec Mutex observes eEnter, eLeave {
  var busy: bool;
  start state S {
    on eEnter do { assert !busy; busy = true; }
    on eLeave do { busy = false; }
  }
}
