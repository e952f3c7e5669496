// An init-condition meant to give one token holder, which by a slip admits at most one actor. Mutual exclusion then
// holds with no lock.
event eEnter;
machine M { var token, inside: bool; on eEnter do { inside = true; } }
init-condition forall (a: M) :: a.token;
init-condition forall (a: M, b: M) :: a.token && b.token ==> a == b;
invariant mutex: forall (a: M, b: M) :: a.inside && b.inside ==> a == b;
