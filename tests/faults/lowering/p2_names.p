// These words are keywords only since P 3.
machine Archer {
  var targets: int;
  var exists: bool;
  start state Ready { entry { assert targets == 0 && !exists; } }
}
