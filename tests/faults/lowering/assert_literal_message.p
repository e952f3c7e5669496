// P evaluates the message of an assertion whose test is a literal, so `bump` runs.
machine Main {
  var n: int;
  fun bump(): int { n = 1; return n; }
  start state S { entry { assert true, format("{0}", bump()); assert n == 0; } }
}
