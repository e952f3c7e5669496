// Every handler runs, but the branch that decides is dead: its threshold is above the population.
event eYes;
event eWon;
machine Voter { on eInit do { broadcast Runner, eYes; } }
machine Runner {
  var yes: int;
  var won: bool;
  on eYes do { yes = yes + 1; if (yes > sizeof(Voter)) { won = true; assert false, "never run"; } }
}
invariant one_winner: forall (a: Runner, b: Runner) :: !(a != b && a.won && b.won);
