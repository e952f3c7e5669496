// An election with a quorum of the test's parameter. Each node stands by asking the node that was created before it,
// and a node passes a request on in the same way.
event eAsk: Node;
event eVote: Node;
event eLeads: Node;

param nodes: int;

machine Node {
  var next: Node;
  var votes: set[Node];
  var voted: bool;
  start state Running {
    entry (earlier: Node) { next = earlier; if ($) { send this, eAsk, this; } }
    on eAsk do (candidate: Node) {
      if (!voted) { voted = true; send candidate, eVote, this; }
      if (next != null) { send next, eAsk, candidate; }
    }
    on eVote do (voter: Node) {
      votes += (voter);
      if (2 * sizeof(votes) > nodes) { announce eLeads, this; }
    }
  }
}

spec OneLeader observes eLeads {
  var leader: Node;
  start state Watching { on eLeads do (n: Node) { assert leader == null || leader == n; leader = n; } }
}

machine Main {
  start state Building {
    entry {
      var last: Node;
      var i: int;
      while (i < nodes) { last = new Node(last); i = i + 1; }
    }
  }
}

test param (nodes in [3]) tcElect [main = Main]: assert OneLeader in { Main, Node };
