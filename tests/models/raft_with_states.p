// safe: Raft's election with control states, `votedFor`, refusals and a vote for oneself.
type tReq = (term: int, cand: Server);
type tResp = (term: int, granted: bool, src: Server);
event eTimeout;
event eReq: tReq;
event eResp: tResp;
event eBeat: int;

machine Server {
  var term: int;
  var votedFor: Server;
  var votes: set[Server];
  fun Vote(r: tReq) {
    var ok: bool;
    ok = r.term == term && (votedFor == null || votedFor == r.cand);
    if (ok) {
      votedFor = r.cand;
    }
    send r.cand, eResp, (term = term, granted = ok, src = this);
  }
  start state Follower {
    on eTimeout goto Candidate;
    on eReq do (r: tReq) {
      if (r.term > term) {
        term = r.term;
        votedFor = null;
      }
      Vote(r);
    }
    on eBeat do (t: int) {
      if (t > term) {
        term = t;
        votedFor = null;
      }
    }
  }
  state Candidate {
    entry {
      term = term + 1;
      votedFor = this;
      votes = default(set[Server]);
      votes += (this);
      broadcast Server, eReq, (term = term, cand = this);
    }
    on eTimeout goto Candidate;
    on eReq do (r: tReq) {
      if (r.term > term) {
        term = r.term;
        votedFor = null;
        Vote(r);
        goto Follower;
      } else {
        Vote(r);
      }
    }
    on eBeat do (t: int) {
      if (t > term) {
        term = t;
        votedFor = null;
        goto Follower;
      } else if (t == term) {
        goto Follower;
      }
    }
    on eResp do (r: tResp) {
      if (r.term == term && r.granted) {
        votes += (r.src);
        if (sizeof(votes) > sizeof(Server) / 2) {
          goto Leader;
        }
      }
    }
  }
  state Leader {
    entry {
      broadcast Server, eBeat, term;
    }
    on eReq do (r: tReq) {
      if (r.term > term) {
        term = r.term;
        votedFor = null;
        Vote(r);
        goto Follower;
      }
    }
  }
}

invariant one: forall (a: Server, b: Server) :: a is Leader && b is Leader && a.term == b.term ==> a == b;
