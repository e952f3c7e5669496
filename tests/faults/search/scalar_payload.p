// A lemma names a scalar payload as `m.value`.
event eGo;
event eNumber: int;
machine Node {
  on eGo do { send this, eNumber, 1; }
  on eNumber do (n: int) { }
}
invariant p: forall (m: eNumber) :: m.value == 1;
