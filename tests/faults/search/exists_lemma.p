// Inductive in one step, with the handled message as the witness.
event eGo: int;
event ePropose: (ballot: int, value: int);
event eVote: (ballot: int, value: int);
machine Leader {
  var ballot: int;
  on eGo do (v: int) { ballot = ballot + 1; broadcast Voter, ePropose, (ballot = ballot, value = v); }
  on eVote do { }
}
machine Voter {
  on ePropose do (p: (ballot: int, value: int)) { broadcast Leader, eVote, p; }
}
invariant proposed: forall (v: eVote) :: exists (p: ePropose) :: p.ballot == v.ballot && p.value == v.value;
