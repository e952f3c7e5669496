// Two inputs and a commit break the property, which has a bounded quantifier.
event ePut: int; event eCommit;
machine M { var log: set[int]; var done: bool;
  start state S {
    on ePut do (i: int) { log += (i); }
    on eCommit do { if (forall (i: int) :: 0 <= i && i < 2 ==> i in log) { done = true; } }
  } }
invariant never: forall (m: M) :: !m.done;
