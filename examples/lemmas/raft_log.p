// Raft with elections and log replication, one entry for each AppendEntries. Logs are maps from 1..size.
// Property: state-machine safety (two servers never commit different entries at one index).
type tEntry = (term: int, value: int);
type tRequestVote = (src: Server, term: int, lastIndex: int, lastTerm: int);
type tVote = (src: Server, term: int);
type tAppend = (src: Server, term: int, index: int, prevTerm: int, item: tEntry, commit: int);
type tAck = (src: Server, term: int, index: int);

event eTimeout;
event eClient: int;
event eReplicate: int;
event eRequestVote: tRequestVote;
event eVote: tVote;
event eAppend: tAppend;
event eAck: tAck;

enum tRole { Follower, Candidate, Leader }

// Ghost variables, which only the lemmas read: each term's leader with its voters and its log, and who had acknowledged
// each place when its leader committed it.
type tPlace = (term: int, index: int);
type tElected = (term: int, leader: Server, voters: set[Server]);
type tLogged = (term: int, log: map[int, tEntry], size: int);
type tCommitted = (place: tPlace, ackers: set[Server]);

event eElected: tElected;
event eLogged: tLogged;
event eCommitted: tCommitted;

spec Ghost observes eElected, eLogged, eCommitted {
  var leader: map[int, Server];
  var voters: map[int, set[Server]];
  var log: map[int, map[int, tEntry]];
  var size: map[int, int];
  var ackers: map[tPlace, set[Server]];

  start state Recording {
    on eElected do (e: tElected) {
      leader[e.term] = e.leader;
      voters[e.term] = e.voters;
    }
    on eLogged do (e: tLogged) {
      log[e.term] = e.log;
      size[e.term] = e.size;
    }
    on eCommitted do (e: tCommitted) { ackers[e.place] = e.ackers; }
  }
}

machine Server {
  var role: tRole;
  var term: int;
  var votedFor: Server;
  var votes: set[Server];
  var log: map[int, tEntry];
  var size: int;
  var commit: int;
  var acks: map[int, set[Server]];

  fun TermAt(i: int): int {
    if (i in log) { return log[i].term; }
    return 0;
  }
  fun Observe(t: int) {
    if (t > term) {
      term = t;
      role = Follower;
      votedFor = default(Server);
    }
  }

  on eTimeout do {
    term = term + 1;
    role = Candidate;
    votedFor = this;
    votes = default(set[Server]);
    broadcast Server, eRequestVote, (src = this, term = term, lastIndex = size, lastTerm = TermAt(size));
  }
  on eRequestVote do (r: tRequestVote) {
    var mine: int;
    Observe(r.term);
    mine = TermAt(size);
    if (r.term == term && (votedFor == null || votedFor == r.src) &&
        (r.lastTerm > mine || (r.lastTerm == mine && r.lastIndex >= size))) {
      votedFor = r.src;
      send r.src, eVote, (src = this, term = term);
    }
  }
  on eVote do (v: tVote) {
    if (role == Candidate && v.term == term) {
      votes += (v.src);
      if (2 * sizeof(votes) > sizeof(Server)) {
        role = Leader;
        acks = default(map[int, set[Server]]);
        announce eElected, (term = term, leader = this, voters = votes);
        announce eLogged, (term = term, log = log, size = size);
      }
    }
  }
  on eClient do (v: int) {
    if (role == Leader) {
      size = size + 1;
      log[size] = (term = term, value = v);
      announce eLogged, (term = term, log = log, size = size);
    }
  }
  on eReplicate do (i: int) {
    if (role == Leader && i <= size && i in log) {
      broadcast Server, eAppend,
        (src = this, term = term, index = i, prevTerm = TermAt(i - 1), item = log[i], commit = commit);
    }
  }
  on eAppend do (a: tAppend) {
    Observe(a.term);
    if (a.term == term && a.index - 1 <= size && TermAt(a.index - 1) == a.prevTerm) {
      if (role == Candidate) { role = Follower; }
      if (a.index > size || TermAt(a.index) != a.item.term) {
        log[a.index] = a.item;
        size = a.index;
      }
      if (a.commit > commit && a.index > commit) {
        if (a.commit < a.index) { commit = a.commit; } else { commit = a.index; }
      }
      send a.src, eAck, (src = this, term = term, index = a.index);
    }
  }
  on eAck do (a: tAck) {
    if (role == Leader && a.term == term) {
      if (!(a.index in acks)) { acks[a.index] = default(set[Server]); }
      acks[a.index] += (a.src);
      if (2 * sizeof(acks[a.index]) > sizeof(Server) && a.index > commit && TermAt(a.index) == term) {
        commit = a.index;
        announce eCommitted, (place = (term = term, index = a.index), ackers = acks[a.index]);
      }
    }
  }
}

invariant state_machine_safety: forall (a: Server, b: Server, i: int) ::
  1 <= i && i <= a.commit && i <= b.commit ==> a.log[i] == b.log[i];

// Elections: a server votes once in a term, so a term has one leader.
pure elected(t: int): bool = t in Ghost.leader;
pure voted(a: Server, t: int, c: Server): bool = exists (v: eVote) :: v.src == a && v.term == t && v targets c;
invariant request_past: forall (r: eRequestVote) :: r.src is Server && r.term <= r.src.term;
invariant vote_past: forall (v: eVote) ::
  target(v) is Server && v.term <= target(v).term && v.term <= v.src.term && (v.term == v.src.term ==> v.src.votedFor == target(v));
invariant one_vote: forall (v: eVote, w: eVote) :: v.src == w.src && v.term == w.term ==> target(v) == target(w);
invariant votes_counted: forall (c: Server, a: Server) :: c.role == Candidate && a in c.votes ==> voted(a, c.term, c);
invariant voters_counted: forall (t: int, a: Server) :: elected(t) && a in Ghost.voters[t] ==> voted(a, t, Ghost.leader[t]);
invariant voters_majority: forall (t: int) :: elected(t) ==> 2 * sizeof(Ghost.voters[t]) > sizeof(Server);
invariant leader_past: forall (t: int) :: elected(t) ==> t <= Ghost.leader[t].term;
invariant candidate_new: forall (c: Server) :: c.role == Candidate && elected(c.term) ==> Ghost.leader[c.term] != c;
invariant one_leader: forall (s: Server) :: s.role == Leader ==> elected(s.term) && Ghost.leader[s.term] == s;

// Logs: a log has the places from 1 to its size, and the ghost follows each leader's.
pure holds(t: int, i: int): bool = elected(t) && 1 <= i && i <= Ghost.size[t];
invariant sizes: forall (s: Server) :: 0 <= s.commit && s.commit <= s.size && 0 <= s.term && (s.role != Follower ==> 0 < s.term);
invariant log_from_one: forall (s: Server, i: int) :: i in s.log ==> 1 <= i;
invariant log_full: forall (s: Server, i: int) :: 1 <= i && i <= s.size ==> i in s.log && 0 < s.log[i].term && s.log[i].term <= s.term;
invariant leader_size: forall (s: Server) :: s.role == Leader ==> Ghost.size[s.term] == s.size;
invariant leader_log: forall (s: Server, i: int) :: s.role == Leader && 1 <= i && i <= s.size ==> Ghost.log[s.term][i] == s.log[i];
invariant ghost_terms: forall (t: int, i: int) :: holds(t, i) ==> Ghost.log[t][i].term <= t;

// Log matching: each entry was made by the leader of its term, and logs with one term at a place agree up to there.
pure made(t: int, i: int): bool = holds(t, i) && Ghost.log[t][i].term == t;
invariant entry_made: forall (s: Server, i: int) :: 1 <= i && i <= s.size ==> made(s.log[i].term, i);
invariant ghost_made: forall (t: int, i: int) :: holds(t, i) ==> 0 < Ghost.log[t][i].term && made(Ghost.log[t][i].term, i);
invariant log_matching: forall (s: Server, t: int, i: int, j: int) ::
  holds(t, i) && i <= s.size && s.log[i].term == Ghost.log[t][i].term && 1 <= j && j <= i ==> s.log[j] == Ghost.log[t][j];
invariant ghost_matching: forall (t: int, u: int, i: int, j: int) ::
  t < u && holds(t, i) && holds(u, i) && Ghost.log[t][i].term == Ghost.log[u][i].term && 1 <= j && j <= i ==>
    Ghost.log[t][j] == Ghost.log[u][j];

// Messages tell the truth about the log of their term's leader or candidate.
pure acked(a: Server, t: int, i: int): bool = exists (k: eAck) :: k.src == a && k.term == t && k.index == i;
invariant request_true: forall (r: eRequestVote) :: r.term == r.src.term && r.src.role == Candidate ==>
  r.lastIndex == r.src.size && r.lastTerm == r.src.log[r.src.size].term;
invariant append_true: forall (m: eAppend) :: holds(m.term, m.index) && m.item == Ghost.log[m.term][m.index] &&
  (m.index > 1 ==> m.prevTerm == Ghost.log[m.term][m.index - 1].term);
invariant ack_true: forall (k: eAck) :: holds(k.term, k.index) && k.term <= k.src.term;
invariant acks_counted: forall (s: Server, i: int, a: Server) ::
  s.role == Leader && i in s.acks && a in s.acks[i] ==> acked(a, s.term, i);

// An entry is dropped once a later leader lacks it. Until then, whoever acknowledged it in its own term keeps it, and votes
// only for candidates that have it. So none of the voters of the first leader that lacks it ever acknowledges it.
pure keeps(s: Server, t: int, i: int): bool = i <= s.size && s.log[i].term == t;
pure dropped(t: int, i: int): bool = exists (u: int) :: elected(u) && t < u && !(i <= Ghost.size[u] && Ghost.log[u][i].term == t);
invariant acker_keeps: forall (k: eAck) :: made(k.term, k.index) ==> keeps(k.src, k.term, k.index) || dropped(k.term, k.index);
invariant candidate_keeps: forall (k: eAck, v: eVote, c: Server) ::
  made(k.term, k.index) && v.src == k.src && k.term < v.term && v targets c && c.term == v.term && c.role == Candidate ==>
    keeps(c, k.term, k.index) || dropped(k.term, k.index);
invariant passed_over: forall (t: int, i: int) :: made(t, i) && dropped(t, i) ==>
  exists (u: int) :: elected(u) && t < u && forall (k: eAck) :: k.term == t && k.index == i ==> !(k.src in Ghost.voters[u]);

// Leader completeness: a majority acknowledged each committed place, so its entry is never dropped.
invariant ackers_counted: forall (p: tPlace, a: Server) :: p in Ghost.ackers && a in Ghost.ackers[p] ==> acked(a, p.term, p.index);
invariant ackers_majority: forall (p: tPlace) ::
  p in Ghost.ackers ==> made(p.term, p.index) && 2 * sizeof(Ghost.ackers[p]) > sizeof(Server);
invariant leader_completeness: forall (p: tPlace) :: p in Ghost.ackers ==> !dropped(p.term, p.index);

// Each commit index lies within the log up to a committed place.
invariant append_commit: forall (m: eAppend) ::
  m.commit > 0 ==> exists (p: tPlace) :: p in Ghost.ackers && p.term <= m.term && m.commit <= p.index;
invariant server_commit: forall (s: Server) ::
  s.commit > 0 ==> exists (p: tPlace) :: p in Ghost.ackers && p.term <= s.term && s.commit <= p.index &&
    forall (i: int) :: 1 <= i && i <= s.commit ==> s.log[i] == Ghost.log[p.term][i];
