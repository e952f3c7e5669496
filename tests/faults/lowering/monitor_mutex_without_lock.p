// Two workers use a disk with no lock. P switches machines at the send, so the monitor sees eEnter twice.
event eEnter; event eLeave; event eWrite;
machine Disk { start state S { ignore eWrite; } }
machine Worker { start state S { entry (d: Disk) { announce eEnter; send d, eWrite; announce eLeave; } } }
spec Mutex observes eEnter, eLeave {
  var busy: bool;
  start state S {
    on eEnter do { assert !busy; busy = true; }
    on eLeave do { busy = false; }
  }
}
machine Main { start state S { entry { var d: Disk; d = new Disk(); new Worker(d); new Worker(d); } } }
test t [main = Main]: assert Mutex in { Main, Disk, Worker };
