// A uniqueness axiom that forgets `a != b ==>` on one side and so admits at most one actor. Mutual exclusion then
// holds with no lock at all. Safe, but "for any number of actors" misleads unless there is a warning.
event eEnter;
pure rank(m: M): int;
axiom forall (a: M, b: M) :: a != b ==> rank(a) < rank(b);
machine M { var inside: bool; on eEnter do { inside = true; } }
invariant mutex: forall (a: M, b: M) :: a.inside && b.inside ==> a == b;
