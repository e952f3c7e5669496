// The assertion guards the read in each round, so no key is missing.
machine Main {
  var s: set[int];
  var m: map[int, int];
  start state S { entry { var i, x: int; s += (1); foreach (i in s) { assert i in m; x = m[i]; } } }
}
