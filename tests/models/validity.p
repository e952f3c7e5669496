// safe: each property says that something exists.
event eGo;
event eVal: int;
fun V(): int;

machine A {
  var v: int;
  var said: bool;
  on eGo do {
    if (!said) {
      v = V();
      said = true;
      broadcast B, eVal, v;
    }
  }
}

machine B {
  var got: bool;
  var v: int;
  on eVal do (x: int) {
    got = true;
    v = x;
  }
}

invariant validity: forall (b: B) :: b.got ==> exists (a: A) :: a.said && a.v == b.v;
invariant hist: forall (b: B) :: b.got ==> exists (e: eVal) :: sent e && e targets b;
invariant told: forall (a: A, b: B) :: a.said ==> exists (e: eVal) :: sent e && e targets b;
