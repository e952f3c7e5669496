// safe: voters back one proposal each, and learners count votes for a value in a map of sets.
type tVote = (src: Voter, value: int);

event ePropose: int;
event eVote: tVote;

machine Voter {
  var voted: bool;
  on ePropose do (v: int) {
    if (!voted) {
      voted = true;
      broadcast Learner, eVote, (src = this, value = v);
    }
  }
}

machine Learner {
  var votes: map[int, set[Voter]];
  var decided: bool;
  var decision: int;
  on eVote do (v: tVote) {
    if (!(v.value in votes)) { votes[v.value] = default(set[Voter]); }
    votes[v.value] += (v.src);
    if (2 * sizeof(votes[v.value]) > sizeof(Voter)) {
      decided = true;
      decision = v.value;
    }
  }
}

invariant agreement: forall (a: Learner, b: Learner) :: a.decided && b.decided ==> a.decision == b.decision;
