// The variable of a `foreach` may be a machine's.
event eRing;
machine Bell { start state Idle { on eRing do { assert true; } } }
machine Ringer {
  var one: Bell;
  start state Idle { entry (all: set[Bell]) { foreach (one in all) { send one, eRing; } } }
}
