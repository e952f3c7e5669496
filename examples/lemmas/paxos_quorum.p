// Single-decree Paxos in which each proposer retries with ever higher ballots, and separate learners count the votes.
type tPrepare = (src: Proposer, ballot: int);
type tPromise = (src: Acceptor, ballot: int, lastBallot: int, lastValue: int);
type tAccept = (ballot: int, value: int);
type tAccepted = (src: Acceptor, ballot: int, value: int);

event eTimeout: int;
event ePrepare: tPrepare;
event ePromise: tPromise;
event eAccept: tAccept;
event eAccepted: tAccepted;

pure owner(ballot: int): Proposer;
fun Preference(): int;
pure isQuorum(s: set[Acceptor]): bool;
axiom forall (p: set[Acceptor], q: set[Acceptor]) :: isQuorum(p) && isQuorum(q) ==> exists (a: Acceptor) :: a in p && a in q;

machine Proposer {
  var ballot: int;
  var preparing: bool;
  var promises: set[Acceptor];
  var highest: int;
  var value: int;

  on eTimeout do (b: int) {
    if (b > ballot && owner(b) == this) {
      ballot = b;
      preparing = true;
      promises = default(set[Acceptor]);
      highest = 0;
      value = Preference();
      broadcast Acceptor, ePrepare, (src = this, ballot = b);
    }
  }
  on ePromise do (p: tPromise) {
    if (preparing && p.ballot == ballot) {
      promises += (p.src);
      if (p.lastBallot > highest) {
        highest = p.lastBallot;
        value = p.lastValue;
      }
      if (isQuorum(promises)) {
        preparing = false;
        broadcast Acceptor, eAccept, (ballot = ballot, value = value);
      }
    }
  }
}

machine Acceptor {
  var promised: int;
  var lastBallot: int;
  var lastValue: int;

  on ePrepare do (p: tPrepare) {
    if (p.ballot > promised) {
      promised = p.ballot;
      send p.src, ePromise, (src = this, ballot = p.ballot, lastBallot = lastBallot, lastValue = lastValue);
    }
  }
  on eAccept do (a: tAccept) {
    if (a.ballot >= promised) {
      promised = a.ballot;
      lastBallot = a.ballot;
      lastValue = a.value;
      broadcast Learner, eAccepted, (src = this, ballot = a.ballot, value = a.value);
    }
  }
}

machine Learner {
  var votes: map[int, set[Acceptor]];
  var decided: bool;
  var value: int;

  on eAccepted do (a: tAccepted) {
    if (!(a.ballot in votes)) { votes[a.ballot] = default(set[Acceptor]); }
    votes[a.ballot] += (a.src);
    if (isQuorum(votes[a.ballot])) {
      decided = true;
      value = a.value;
    }
  }
}

invariant agreement: forall (a: Learner, b: Learner) :: a.decided && b.decided ==> a.value == b.value;

// The textbook lemmas.
invariant nonneg: forall (p: Proposer) :: p.ballot >= 0 && p.highest >= 0 && (p.preparing ==> p.ballot > 0 && owner(p.ballot) == p);
invariant prepare_owner: forall (m: ePrepare) :: m.ballot > 0 && owner(m.ballot) == m.src && m.ballot <= m.src.ballot;
invariant accept_owner: forall (m: eAccept, p: Proposer) ::
  m.ballot > 0 && (owner(m.ballot) == p ==> m.ballot < p.ballot || (m.ballot == p.ballot && !p.preparing));
invariant one_proposal: forall (m: eAccept, n: eAccept) :: m.ballot == n.ballot ==> m.value == n.value;
invariant vote_proposed: forall (v: eAccepted) :: exists (m: eAccept) :: m.ballot == v.ballot && m.value == v.value;
invariant last_ok: forall (a: Acceptor) :: 0 <= a.lastBallot && a.lastBallot <= a.promised;
invariant last_proposed: forall (a: Acceptor) ::
  a.lastBallot > 0 ==> exists (m: eAccept) :: m.ballot == a.lastBallot && m.value == a.lastValue;
invariant last_max: forall (v: eAccepted) :: v.ballot <= v.src.lastBallot;
invariant promise_kept: forall (p: ePromise) :: p.ballot <= p.src.promised && p.lastBallot < p.ballot;
invariant promise_proposed: forall (p: ePromise) ::
  p.lastBallot > 0 ==> exists (m: eAccept) :: m.ballot == p.lastBallot && m.value == p.lastValue;
invariant promise_max: forall (p: ePromise, v: eAccepted) :: p.src == v.src && v.ballot < p.ballot ==> v.ballot <= p.lastBallot;
invariant member_kept: forall (p: Proposer, a: Acceptor) :: a in p.promises ==> p.ballot <= a.promised;
invariant member_max: forall (p: Proposer, v: eAccepted) :: v.src in p.promises && v.ballot < p.ballot ==> v.ballot <= p.highest;
invariant highest_proposed: forall (p: Proposer) ::
  p.highest > 0 ==> p.highest < p.ballot && exists (m: eAccept) :: m.ballot == p.highest && m.value == p.value;
invariant counted: forall (l: Learner, b: int, a: Acceptor) ::
  b in l.votes && a in l.votes[b] ==> exists (v: eAccepted) :: v.src == a && v.ballot == b;
invariant decided_ok: forall (l: Learner) ::
  l.decided ==> exists (m: eAccept) :: m.value == l.value && exists (q: set[Acceptor]) :: isQuorum(q) &&
    forall (a: Acceptor) :: a in q ==> m.ballot in l.votes && a in l.votes[m.ballot];
invariant choosable: forall (m: eAccept, n: eAccept) :: m.ballot < n.ballot && m.value != n.value ==>
  forall (q: set[Acceptor]) :: isQuorum(q) ==>
    exists (a: Acceptor) :: a in q && a.promised > m.ballot && forall (v: eAccepted) :: !(v.src == a && v.ballot == m.ballot);
invariant prepared: forall (m: eAccept, q: set[Acceptor]) :: isQuorum(q) ==> exists (a: Acceptor) :: a in q && a.promised >= m.ballot;
